/* The standard filter, one series at a time, so that any value may be missing. */
#ifndef DSGE_RICCATI_H
#define DSGE_RICCATI_H

#include "kernels/filter.h"

/* False if too many digits cancel. */
static int riccati(const filter *k, forecast start, double *value, arena a) {
    int p = k->p, n = k->n, r = p + n, first = p & ~3;
    matrix M = new_matrix(&a, r, r), half = new_matrix(&a, n, r), gains = new_matrix(&a, p, r),
           weights = new_matrix(&a, n, p);
    matrix mean = new_matrix(&a, 1, r), next = new_matrix(&a, 1, r);
    log_sum determinant = {0, 1};
    double squares = 0, observed = 0;
    copy(M, start.joint, r, r);
    copy(mean, start.mean, 1, r);
    for (int t = 0; t < k->periods; t++) {
        const double *y = k->data + (ptrdiff_t)t * p;
        int used = 0;
        if (t == k->presample) determinant = (log_sum){0, 1}, squares = observed = 0;
        for (int j = 0; j < p; j++) {
            if (isnan(y[j])) continue;
            double *pivot = row(M, j), variance = pivot[j], inverse = 1 / variance, surprise = y[j] - mean.at[j];
            if (!(variance > CANCELLATION * k->own[j])) return 0;
            if (k->trail) keep_series(k->trail, k->periods - t, j, 1, pivot, surprise);
            for (int i = j + 1; i < p; i++) add_multiple(row(M, i), -pivot[i] * inverse, pivot, r);
            add_multiple(mean.at, surprise * inverse, pivot, r);
            for (int i = 0; i < n; i++) row(weights, i)[used] = pivot[p + i] * inverse;
            copy_row(row(gains, used++), pivot, r);
            add_log(&determinant, variance);
            squares += surprise * surprise * inverse;
        }
        observed += used;
        multiply(corner(M, p, first), SUBTRACT, weights, corner(gains, 0, first), n, used, r - first);
        matrix P = corner(M, p, p);
        for (int i = 0; i < n; i++) /* rounding would let the two triangles drift apart */
            for (int j = 0; j < i; j++) row(P, i)[j] = row(P, j)[i];
        if (k->trail) keep_states(k->trail, k->periods - t, P, mean.at + p);
        multiply(half, SET, P, k->flipped, n, n, r);
        multiply(next, SET, corner(mean, 0, p), k->flipped, 1, n, r);
        copy(mean, next, 1, r);
        copy(M, k->noise, r, r);
        for (int i = 0; i < r; i += 4) { /* only the upper triangle is read */
            int from = i < p ? 0 : i;
            multiply(corner(M, i, from), ADD, corner(k->A, i, 0), corner(half, 0, from), MIN(4, r - i), n, r - from);
        }
    }
    *value = -0.5 * (observed * LOG_2PI + determinant.sum + log(determinant.product) + squares);
    return 1;
}

#endif
