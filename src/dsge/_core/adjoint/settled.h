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

/* The spread summed over single periods, from that of the `whole`, which it uses up. */
static spread spread_by_periods(const settled_gain *g, spread whole, arena *a) {
    int n = g->n, periods = g->periods;
    spread single = {zeros(a, n, n), zeros(a, n, n), zeros(a, n, n)};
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

/* What the sums over the periods give: with the mean, and with b itself. */
typedef struct {
    shaped mean, self;
} moments;

/* Takes in what later periods tell of x, which `bar` holds as the derivatives by the last states' distribution, and
 * replaces those by the first states'. Returns the spread of the whole stretch. `start` is moved, `last_sum` gets the
 * last s, and the derivatives still lack the terms in s. */
static spread reverse_ends(const settled_gain *g, filter_bar *bar, shaped start, double *last_sum, arena *a) {
    int p = g->p, n = g->n;
    shaped S = square(g->stretches[g->longest].information, n), power = square(g->stretches[g->longest].power, n);
    shaped V = square(doubt_in_start(g, a), n), later = part_of(a, bar->mean, 0, p, 1, n), ahead = times(a, power, V);
    shaped N = flipped_times(a, later, later), through = part_of(a, power.m, 0, 0, n, n);
    add_to(N, -2, part_of(a, bar->joint, p, p, n, n)), add_to(through, -1, times(a, ahead, S));
    copy_row(last_sum, later.m.at, n), add_to(start, 1, times(a, later, ahead));
    memset(bar->joint.at, 0, (p + n) * bar->joint.stride * sizeof(double));
    memset(bar->mean.at, 0, bar->mean.stride * sizeof(double));
    add_both_ways(bar->joint, p, 0.25, times(a, times(a, S, V), S)), add_both_ways(bar->joint, p, -0.25, S);
    add_both_ways(bar->joint, p, -0.25, flipped_times(a, through, times(a, N, through)));
    spread whole = {V, times(a, N, ahead), zeros(a, n, n)};
    add_to(V, -1, flipped_times(a, ahead, whole.zd)), add_to(whole.zz, -1, N);
    return whole;
}

/* The sums of b m' and of b b' - U. Row t of `steps` ends with m(t), and the next row starts with e(t). */
static moments sum_moments(const settled_gain *g, shaped b, matrix steps, matrix sums, spread by_x, arena *a) {
    int p = g->p, n = g->n, r = p + n;
    moments sum = {zeros(a, r, n), zeros(a, r, r)};
    shaped H = {g->H, p, n}, with_sums = zeros(a, r, n), with_errors = zeros(a, p, p), seen = times(a, H, by_x.dd);
    multiply(sum.mean.m, SET, b.m, corner(steps, 0, p), r, g->periods, n);
    multiply(with_sums.m, SET, b.m, corner(sums, 1, 0), r, g->periods, n);
    multiply(with_errors.m, SET, b.m, corner(steps, 1, 0), p, g->periods, p);
    add_at(sum.mean.m, 0, 0, -1, seen), add_at(sum.mean.m, p, 0, -1, by_x.zd);
    add_to(with_errors, 1, times_flipped(a, seen, H));
    for (int j = 0; j < p; j++) row(with_errors.m, j)[j] -= g->periods;
    add_at(with_sums.m, 0, 0, 1, times_flipped(a, H, by_x.zd)), add_at(with_sums.m, p, 0, 1, by_x.zz);
    add_at(sum.self.m, 0, 0, 1, with_errors), add_at(sum.self.m, 0, p, 1, with_sums);
    add_at(sum.self.m, p, 0, 1, flip(a, rows_of(with_sums, 0, p)));
    return sum;
}

/* From the states of the last settled period back to those of the period before the first.
 * The recursions' part of the trail is free, and holds the periods. */
static void reverse_settled(const trail *t, const dsge_observations *o, filter_bar *bar, arena a) {
    const settled_gain *g = t->settled;
    int p = t->p, n = t->n, r = p + n, periods = g->periods;
    arena spare = {t->fast_periods};
    matrix steps = dirty_matrix(&spare, periods + 1, r), errors = corner(steps, 1, 0);
    matrix sums = dirty_matrix(&spare, periods + 1, n);
    shaped b = zeros(&spare, r, periods), s = {sums, 1, n}, E = zeros(&a, r, r);
    memset(steps.at, 0, PAD(r) * sizeof(double)), memcpy(steps.at + p, g->start.at, n * sizeof(double));
    spread whole = reverse_ends(g, bar, (shaped){corner(steps, 0, p), 1, n}, row(sums, periods), &a);
    run_forwards(g, g->data, periods, steps), run_backwards(g, errors, periods, sums);
    add_at(bar->mean, 0, p, 1, s), add_at(bar->joint, p, p, 0.5, flipped_times(&a, s, s));

    transpose(b.m, errors, periods, p), transpose(corner(b.m, p, 0), corner(sums, 1, 0), periods, n);
    moments sum = sum_moments(g, b, steps, sums, spread_by_periods(g, whole, &a), &a);
    for (int i = 0; i < r; i++) {
        row(E.m, i)[i] = 1;
        for (int j = 0; j < p; j++) row(E.m, i)[j] = i < p ? row(g->on_data, j)[i] : -row(g->on_data, j)[i];
    }
    add_to(sum.mean, 1, times(&a, sum.self, times(&a, (shaped){g->H, r, n}, square(g->P, n))));
    add_at(bar->flipped, 0, 0, 1, flipped_times(&a, sum.mean, E));
    add_both_ways(bar->noise, 0, 0.25, flipped_times(&a, E, times(&a, sum.self, E)));
    reverse_settled_means(E, b, o->periods - t->tail - periods, p, bar);
}

#endif
