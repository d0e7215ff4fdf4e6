/* The derivatives through the periods of kernels/settled.h, in its symbols.
 *
 * No gain is differentiated. By Fisher's identity the derivatives by A and N are moments of the smoothed noise
 * (Koopman and Shephard, 1992). Let b(t) = [e(t); s(t+1)], where s(t) sums the errors from t on, and let E be the row
 * operations that took A to [H; Phi]. Given x, with U(t) the variance of b(t) and m(t) the mean before period t,
 *     2 N_bar = E' sum (b b' - U) E,      A_bar = E' sum b m' + 2 N_bar A P.
 * Given the data, x is normal around its best value, and what that spread adds to the sums is found by halving. */
#ifndef DSGE_ADJOINT_SETTLED_H
#define DSGE_ADJOINT_SETTLED_H

#include "adjoint/periods.h"
#include "kernels/settled.h"

/* Summed over stretches of one length: the moments of d, by which x raises the mean at a stretch's start, and of z, by
 * which it lowers s at its end. The variance of that s is taken from zz. */
typedef struct {
    shaped dd, zd, zz;
} spread;

static shaped square(matrix m, int n) { return (shaped){m, n, n}; }

static void add_spread(spread sum, spread part) {
    add_to(sum.dd, 1, part.dd), add_to(sum.zd, 1, part.zd), add_to(sum.zz, 1, part.zz);
}

/* Cuts each of `count` stretches in two. `whole` becomes the second parts, and the first are added to `firsts`. */
static void cut_stretches(spread whole, double count, stretch first, stretch second, spread firsts, arena a) {
    int n = whole.dd.rows;
    shaped ahead = square(first.power, n), flipped = flip(&a, ahead), S = square(second.information, n);
    shaped back = first.power.at == second.power.at ? flipped : flip(&a, square(second.power, n));
    shaped moved = times(&a, ahead, whole.dd), carried = times(&a, back, whole.zd);
    spread cut = {part_of(&a, whole.dd.m, 0, 0, n, n), times(&a, S, moved)};
    cut.zz = times(&a, times(&a, back, whole.zz), square(second.power, n));
    add_to(cut.zd, 1, carried), add_to(carried, 1, cut.zd);
    add_both_ways(cut.zz.m, 0, 0.5, times(&a, times(&a, carried, flipped), S));
    add_to(cut.zz, -count, S);
    multiply(whole.dd.m, SET, moved.m, flipped.m, n, n, n);
    copy(whole.zd.m, times(&a, whole.zd, flipped).m, n, n);
    add_spread(firsts, cut);
}

/* The spread summed over single periods, where x has the covariance V. It uses up V. */
static spread spread_by_periods(const settled_gain *g, int periods, shaped V, arena *a) {
    int n = g->n;
    spread single = {zeros(a, n, n), zeros(a, n, n), zeros(a, n, n)}, whole = {V, zeros(a, n, n), zeros(a, n, n)};
    double count = 1;
    for (const stretch *part = g->stretches + g->longest; part-- > g->stretches;) {
        if (periods % 2) cut_stretches(whole, count, g->stretches[0], *part, single, *a), periods--;
        else cut_stretches(whole, count, *part, *part, whole, *a), periods /= 2, count *= 2;
    }
    add_spread(single, whole);
    return single;
}

/* Adds the derivatives by each series' mean, from the columns b(t). */
static void reverse_settled_means(shaped E, shaped b, int first, int p, filter_bar *bar) {
    for (int i = 0; i < b.rows; i++) {
        double sum = 0, rising = 0;
        for (int t = 0; t < b.columns; t++) sum += row(b.m, i)[t], rising += (first + t) * row(b.m, i)[t];
        for (int j = 0; j < p; j++) bar->level[j] += row(E.m, i)[j] * sum, bar->slope[j] += row(E.m, i)[j] * rising;
    }
}

/* Back through the settled periods, to the states of the period before. The recursions' part of the trail is free. */
static void reverse_settled(const trail *t, const dsge_observations *o, filter_bar *bar, arena a) {
    const settled_gain *g = t->settled;
    int p = t->p, n = t->n, r = p + n, periods = t->settled_periods;
    arena spare = {t->fast_periods};
    matrix steps = dirty_matrix(&spare, periods + 1, r), errors = corner(steps, 1, 0);
    matrix sums = dirty_matrix(&spare, periods + 1, n);
    shaped b = zeros(&spare, r, periods), with_mean = zeros(&a, r, n), with_self = zeros(&a, r, r), E = zeros(&a, r, r);
    memcpy(steps.at + p, g->start.at, n * sizeof(double)), memset(row(sums, periods), 0, PAD(n) * sizeof(double));
    run_forwards(g, t->settled_data, periods, steps), run_backwards(g, errors, periods, sums);
    transpose(b.m, errors, periods, p), transpose(corner(b.m, p, 0), corner(sums, 1, 0), periods, n);
    multiply(with_mean.m, SET, b.m, corner(steps, 0, p), r, periods, n);
    shaped with_sums = zeros(&a, r, n), with_errors = zeros(&a, p, p);
    multiply(with_sums.m, SET, b.m, corner(sums, 1, 0), r, periods, n);
    multiply(with_errors.m, SET, b.m, errors, p, periods, p);

    shaped S = square(g->stretches[g->longest].information, n), H = {g->H, p, n};
    matrix system = correction_system(g->excess, S.m, n, n, &a);
    shaped V = square(corner(system, 0, PAD(n)), n), s = {sums, 1, n};
    copy(V.m, g->excess, n, n), solve(system, n, n, a);
    add_at(bar->mean, 0, p, 1, s);
    add_both_ways(bar->joint, p, 0.25, times(&a, times(&a, S, V), S));
    add_at(bar->joint, p, p, 0.5, flipped_times(&a, s, s)), add_both_ways(bar->joint, p, -0.25, S);

    spread by_x = spread_by_periods(g, periods, V, &a);
    shaped seen = times(&a, H, by_x.dd);
    add_at(with_mean.m, 0, 0, -1, seen), add_at(with_mean.m, p, 0, -1, by_x.zd);
    add_to(with_errors, 1, times_flipped(&a, seen, H));
    for (int j = 0; j < p; j++) row(with_errors.m, j)[j] -= periods;
    add_at(with_sums.m, 0, 0, 1, times_flipped(&a, H, by_x.zd)), add_at(with_sums.m, p, 0, 1, by_x.zz);
    add_at(with_self.m, 0, 0, 1, with_errors), add_at(with_self.m, 0, p, 1, with_sums);
    add_at(with_self.m, p, 0, 1, flip(&a, rows_of(with_sums, 0, p)));

    for (int i = 0; i < r; i++) {
        row(E.m, i)[i] = 1;
        for (int j = 0; j < p; j++) row(E.m, i)[j] = i < p ? row(g->on_data, j)[i] : -row(g->on_data, j)[i];
    }
    add_to(with_mean, 1, times(&a, with_self, times(&a, (shaped){g->H, r, n}, square(g->P, n))));
    add_at(bar->flipped, 0, 0, 1, flipped_times(&a, with_mean, E));
    add_both_ways(bar->noise, 0, 0.25, flipped_times(&a, E, times(&a, with_self, E)));
    reverse_settled_means(E, b, o->periods - periods, p, bar);
}

#endif
