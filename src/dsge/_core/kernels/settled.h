/* The exact likelihood from a filter whose gain never changes (de Jong, 1991; Huber, 2022).
 *
 * It takes the longest run of periods without gaps, and the standard filter takes those on either side. The states'
 * first covariance is the settled one plus some D, as if their mean were off by an unknown x with covariance D. That
 * moves the errors e(t) by -H Phi^t x, so with S the information of all the periods, and s the sum of (H Phi^t)' e(t),
 * the likelihood is that of the settled filter from the best x = D (I + S D)^-1 s, less half of x' D^-1 x + log |I + S
 * D|.
 *
 * A period costs two products with a vector, and nothing is approximated: the gain need not settle within the data. */
#ifndef DSGE_SETTLED_H
#define DSGE_SETTLED_H

#include "kernels/riccati.h"
#include "kernels/settled_gain.h"

#define BLOCK 32 /* the periods that share their products with the data */
/* Limits on what the settled covariance's residual does to each period, and on what the correction must cancel. The
 * second is passed where Phi is unstable, as when the series do not reveal the shocks. */
#define SETTLED_RESIDUAL 1e-10
#define LARGEST_CORRECTION 1e7
/* S also magnifies the rounding in D, which is that of the variances it was taken from. This limit is for a period. */
#define START_EXPOSURE 1e7

/* Fills rows 1 to `periods` of `steps` with [e, m+], from the mean in row 0. */
KERNEL void run_forwards(const settled_gain *g, const number *y, int periods, matrix steps) {
    int p = g->p, r = p + g->n;
    multiply(corner(steps, 1, 0), SET, (matrix){(number *)y + p - g->inputs, p}, g->on_data, periods, g->inputs, r);
    for (int t = 0; t < periods; t++) add_row_product(row(steps, t + 1), row(steps, t) + p, g->on_mean, g->n, r);
}

/* Fills row t of `sums` with the s of the errors from t on, given the row after the last. */
KERNEL void run_backwards(const settled_gain *g, matrix errors, int periods, matrix sums) {
    multiply(sums, SET, errors, g->H, periods, g->p, g->n);
    for (int t = periods - 1; t >= 0; t--) add_row_product(row(sums, t), row(sums, t + 1), g->Phi, g->n, g->n);
}

/* Returns s, and adds the squared errors to `squares`. `last` gets the mean after the last period. */
static matrix filter_at_gain(const settled_gain *g, matrix last, number *squares, arena *a) {
    int p = g->p, n = g->n, periods = g->periods;
    matrix sums = new_matrix(a, BLOCK + 1, n);
    arena local = *a;
    matrix errors = {take(&local, PAD((size_t)periods * p)), p}, steps = dirty_matrix(&local, BLOCK + 1, p + n);
    for (int i = 0; i < n; i++) steps.at[p + i] = g->start.at[i];
    for (int first = 0; first < periods; first += BLOCK) {
        int count = MIN(BLOCK, periods - first);
        run_forwards(g, g->data + (ptrdiff_t)first * p, count, steps);
        for (int t = 0; t < count; t++) memcpy(row(errors, first + t), row(steps, 1 + t), p * sizeof(number));
        copy_row(steps.at, row(steps, count), p + n);
    }
    for (int i = 0; i < n; i++) last.at[i] = steps.at[p + i];
    *squares += dot(errors.at, errors.at, 0, periods * p);
    for (int left = periods; left > 0; left -= BLOCK) {
        int count = MIN(BLOCK, left);
        copy_row(row(sums, count), sums.at, n);
        run_backwards(g, corner(errors, left - count, 0), count, sums);
    }
    return sums;
}

/* [I + left right | room for right sides] */
static matrix correction_system(matrix left, matrix right, int n, int right_sides, arena *a) {
    matrix system = new_matrix(a, n, PAD(n) + right_sides);
    multiply(system, SET, left, right, n, n, n);
    for (int i = 0; i < n; i++) row(system, i)[i] += 1;
    return system;
}

/* The covariance of x given the periods: (I + D S)^-1 D. */
static matrix doubt_in_start(const settled_gain *g, arena *a) {
    int n = g->n;
    matrix system = correction_system(g->excess, g->stretches[g->longest].information, n, n, a);
    matrix V = corner(system, 0, PAD(n));
    copy(V, g->excess, n, n), solve(system, n, n, *a);
    return V;
}

/* Adds the settled periods to `value`, and moves the mean at their start and the `last` one by the best x. */
static mask filter_and_correct(const settled_gain *g, matrix last, number *value, arena a) {
    int n = g->n;
    number squares = constant(0);
    log_sum determinant = empty_log_sum();
    stretch all = g->stretches[g->longest];
    matrix s = filter_at_gain(g, last, &squares, &a), w = new_matrix(&a, 1, n);
    matrix system = correction_system(all.information, g->excess, n, 1, &a);
    for (int i = 0; i < n; i++) row(system, i)[PAD(n)] = s.at[i];
    mask regular = solve(system, n, 1, a) > 0;
    for (int i = 0; i < n; i++) w.at[i] = row(system, i)[PAD(n)], add_log(&determinant, magnitude(row(system, i)[i]));
    matrix x = product(&a, w, g->excess, 1, n, n);
    /* In this form an error in w counts only at its square. */
    multiply(w, ADD, x, all.information, 1, n, n), add_multiple(w.at, constant(-2), s.at, n);
    number corrected = squares + dot(w.at, x.at, 0, n);
    double count = (double)g->periods * g->p;
    *value -= 0.5 * (count * LOG_2PI + total_log(determinant) + corrected);
    for (int i = 0; i < n; i++) g->start.at[i] += x.at[i], last.at[i] += dot(row(all.power, i), x.at, 0, n);
    return regular & (squares * count < LARGEST_CORRECTION * (corrected + count));
}

/* Adds the periods of `rest`, which follow the settled ones. Those left the states with this mean. */
static mask filter_the_rest(const settled_gain *g, const filter *rest, matrix mean, number *value, arena a) {
    int p = g->p, n = g->n, r = p + n;
    matrix power = g->stretches[g->longest].power, P = copied(&a, g->P, n, n);
    matrix half = product(&a, power, doubt_in_start(g, &a), n, n, n);
    multiply(P, ADD, half, transposed(&a, power, n, n), n, n, n);
    make_symmetric(P, n);
    ON_TRAIL(rest, keep_states(rest->trail, rest->periods + 1, P, mean.at));
    forecast start = {joint_covariance(rest, P, &a), product(&a, mean, rest->flipped, 1, n, r)};
    if (rest->driven.at) multiply(start.mean, ADD, (matrix){(number *)rest->data - p, p}, rest->driven, 1, p, r);
    number more = constant(0);
    mask done = riccati(rest, start, &more, a);
    *value += more;
    return done;
}

/* The standard filter takes the first `head` periods and the last `tail`.
 * False if digits would be lost, or the gain does not settle. */
static mask settled(const filter *k, forecast start, int head, int tail, number *value, arena a) {
    int n = k->n;
    settled_gain g;
    log_sum variances = empty_log_sum();
    mask done = settle(k, &g, &variances, &a);
    if (!any(done)) return done;
    matrix S = stretch_over(&g, k->periods - head - tail, &a), last = new_matrix(&a, 1, n);
    g.data = from_period(*k, head).data, g.excess = new_matrix(&a, n, n), g.start = new_matrix(&a, 1, n);
    filtered first = {g.excess, g.start, take(&a, n)};
    done &= riccati_until(k, start, head, value, &first, a);
    number exposed = constant(0);
    for (int i = 0; i < n; i++)
        add_multiple(row(g.excess, i), constant(-1), row(g.P, i), n), exposed += first.exposure[i] * row(S, i)[i];
    done &= exposed < START_EXPOSURE * g.periods;
    done &= (overlap(g.residual, S, n) < SETTLED_RESIDUAL) & (overlap(g.excess, S, n) < LARGEST_CORRECTION);
    if (!any(done)) return done;
    *value -= 0.5 * g.periods * total_log(variances);
    done &= filter_and_correct(&g, last, value, a);
    filter rest = from_period(*k, k->periods - tail);
    if (tail && any(done)) done &= filter_the_rest(&g, &rest, last, value, a);
    if (any(done)) ON_TRAIL(k, keep_settled(k->trail, memcpy(take_dirty(&a, sizeof g / 8 + 1), &g, sizeof g), tail));
    return done;
}

#endif
