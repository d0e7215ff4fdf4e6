/* The exact likelihood from a filter whose gain never changes (de Jong, 1991; Huber, 2022).
 *
 * The standard filter takes the first periods, up to the last gap. The states' covariance is then the settled one plus
 * some D, as if their mean were off by an unknown x with covariance D. That moves the errors e(t) by -H Phi^t x, so
 * with S the information of all the periods left, and s the sum of (H Phi^t)' e(t), the likelihood is that of the
 * settled filter from the best x = D (I + S D)^-1 s, less half of x' D^-1 x + log |I + S D|.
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

/* Returns s, and adds the squared errors to `squares`. */
static matrix filter_at_gain(const settled_gain *g, const number *y, int periods, const number *mean, number *squares,
                             arena *a) {
    int p = g->p, n = g->n;
    matrix sums = new_matrix(a, BLOCK + 1, n);
    arena local = *a;
    matrix errors = {take(&local, PAD((size_t)periods * p)), p}, steps = dirty_matrix(&local, BLOCK + 1, p + n);
    for (int i = 0; i < n; i++) steps.at[p + i] = mean[i];
    for (int first = 0; first < periods; first += BLOCK) {
        int count = MIN(BLOCK, periods - first);
        run_forwards(g, y + (ptrdiff_t)first * p, count, steps);
        for (int t = 0; t < count; t++) memcpy(row(errors, first + t), row(steps, 1 + t), p * sizeof(number));
        copy_row(steps.at, row(steps, count), p + n);
    }
    *squares += dot(errors.at, errors.at, 0, periods * p);
    for (int left = periods; left > 0; left -= BLOCK) {
        int count = MIN(BLOCK, left);
        copy_row(row(sums, count), sums.at, n);
        run_backwards(g, corner(errors, left - count, 0), count, sums);
    }
    return sums;
}

/* [I + S D | room for right sides] */
static matrix correction_system(matrix S, matrix D, int n, int right_sides, arena *a) {
    matrix system = new_matrix(a, n, PAD(n) + right_sides);
    multiply(system, SET, S, D, n, n, n);
    for (int i = 0; i < n; i++) row(system, i)[i] += 1;
    return system;
}

/* The standard filter takes the first `head` periods. False if digits would be lost, or the gain does not settle. */
static mask settled(const filter *k, forecast start, int head, number *value, arena a) {
    int n = k->n, periods = k->periods - head;
    settled_gain g;
    log_sum variances = empty_log_sum(), determinant = empty_log_sum();
    mask done = settle(k, &g, &variances, &a);
    if (!any(done)) return done;
    matrix S = stretch_over(&g, periods, &a), D = g.excess = new_matrix(&a, n, n),
           mean = g.start = new_matrix(&a, 1, n);
    done &= riccati_until(k, start, head, value, D, mean, a);
    for (int i = 0; i < n; i++) add_multiple(row(D, i), constant(-1), row(g.P, i), n);
    done &= (overlap(g.residual, S, n) < SETTLED_RESIDUAL) & (overlap(D, S, n) < LARGEST_CORRECTION);
    if (!any(done)) return done;

    number squares = constant(0);
    matrix s = filter_at_gain(&g, k->data + (ptrdiff_t)head * k->p, periods, mean.at, &squares, &a);
    matrix system = correction_system(S, D, n, 1, &a), w = new_matrix(&a, 1, n);
    for (int i = 0; i < n; i++) row(system, i)[PAD(n)] = s.at[i];
    done &= solve(system, n, 1, a) > 0;
    for (int i = 0; i < n; i++) w.at[i] = row(system, i)[PAD(n)], add_log(&determinant, magnitude(row(system, i)[i]));
    matrix x = product(&a, w, D, 1, n, n);
    /* In this form an error in w counts only at its square. */
    multiply(w, ADD, x, S, 1, n, n), add_multiple(w.at, constant(-2), s.at, n);
    number corrected = squares + dot(w.at, x.at, 0, n);
    double count = (double)periods * k->p;
    *value -= 0.5 * (count * LOG_2PI + periods * total_log(variances) + total_log(determinant) + corrected);
    done &= squares * count < LARGEST_CORRECTION * (corrected + count);
    add_multiple(mean.at, constant(1), x.at, n);
    ON_TRAIL(k, done ? keep_settled(k->trail, memcpy(take_dirty(&a, sizeof g / sizeof(double) + 1), &g, sizeof g),
                                    k->data + (ptrdiff_t)head * k->p, periods)
                     : (void)0);
    return done;
}

#endif
