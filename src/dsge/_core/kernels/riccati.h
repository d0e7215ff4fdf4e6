/* The standard filter, one series at a time, so that any value may be missing. */
#ifndef DSGE_RICCATI_H
#define DSGE_RICCATI_H

#include "kernels/filter.h"

/* A forecast's variance also takes on the rounding of the series before it, times the square of its gain on each.
 * Its exposure is its own variance with all of that added. This limit on exposure over variance keeps the error near
 * 1e-9 of the value, where the data fit badly. */
#define EXPOSURE 1e8

/* P -= weights gains, where P is the states' corner of M. Rounding would let its two triangles drift apart, so one
 * is computed and the other copied. */
static void condition_states(const filter *k, matrix M, matrix weights, matrix gains, int used) {
    int p = k->p, n = k->n;
    matrix P = corner(M, p, p);
    for (int i = 0; i < n; i += 4) {
        int from = PADDED_START(p + i);
        multiply(corner(M, p + i, from), SUBTRACT, corner(weights, i, 0), corner(gains, 0, from), MIN(4, n - i), used,
                 p + n - from);
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++) row(P, i)[j] = row(P, j)[i];
}

/* M = A half + N, in the series' rows and the upper triangle. `filled` is for groups of four rows of A. */
static void predict_joint(const filter *k, matrix M, matrix half, const terms *filled) {
    int r = k->p + k->n;
    for (int i = 0; i < r; i += 4) {
        int from = i < k->p ? 0 : i, rows = MIN(4, r - i);
        copy(corner(M, i, from), corner(k->noise, i, from), rows, r - from);
        add_sparse_product(corner(M, i, from), corner(k->A, i, 0), corner(half, 0, from), rows, *filled++, r - from);
    }
}

/* The states given the data so far, and the exposure of each one's variance. */
typedef struct {
    matrix P, mean;
    number *exposure;
} filtered;

/* Filters the first `periods`, and fills `end` if there is one.
 * False if too many digits cancel. Every lane has the same gaps. */
static mask riccati_until(const filter *k, forecast start, int periods, number *value, const filtered *end, arena a) {
    int p = k->p, n = k->n, r = p + n;
    matrix M = copied(&a, start.joint, r, r), half = new_matrix(&a, n, r), gains = new_matrix(&a, p, r);
    matrix weights = new_matrix(&a, n, p), mean = copied(&a, start.mean, 1, r), next = new_matrix(&a, 1, r);
    const terms *by_strip = filled_columns(k->A, r, n, STRIP, &a), *by_four = filled_columns(k->A, r, n, 4, &a);
    log_sum determinant = empty_log_sum();
    number squares = constant(0), most_exposed = constant(0), *exposure = take_dirty(&a, p);
    double observed = 0;
    mask regular = EVERY_LANE;
    for (int t = 0; t < periods; t++) {
        const number *y = k->data + (ptrdiff_t)t * p;
        int used = 0;
        if (t == k->presample) determinant = empty_log_sum(), squares = constant(0), observed = 0;
        for (int j = 0; j < p; j++) exposure[j] = k->own[j];
        for (int j = 0; j < p; j++) {
            if (isnan(LANE(y[j], 0))) continue;
            number *pivot = row(M, j), variance = pivot[j], inverse = 1 / variance, surprise = y[j] - mean.at[j];
            regular &= variance > CANCELLATION * k->own[j];
            if (!any(regular)) return regular;
            ON_TRAIL(k, keep_series(k->trail, k->periods - t, j, 1, pivot, surprise));
            most_exposed = larger(exposure[j] * inverse, most_exposed);
            for (int i = j + 1; i < p; i++) {
                number gain = pivot[i] * inverse;
                add_multiple(row(M, i), -gain, pivot, r);
                exposure[i] += gain * gain * exposure[j];
            }
            add_multiple(mean.at, surprise * inverse, pivot, r);
            for (int i = 0; i < n; i++) row(weights, i)[used] = pivot[p + i] * inverse;
            for (int i = 0; i < n && end && t + 1 == periods; i++)
                end->exposure[i] += row(weights, i)[used] * row(weights, i)[used] * exposure[j];
            copy_row(row(gains, used++), pivot, r);
            add_log(&determinant, variance);
            squares += surprise * surprise * inverse;
        }
        observed += used;
        condition_states(k, M, weights, gains, used);
        ON_TRAIL(k, keep_states(k->trail, k->periods - t, corner(M, p, p), mean.at + p));
        if (t + 1 == periods) break;
        multiply_flipped(half, corner(M, p, p), k->flipped, by_strip, n, r);
        multiply_flipped(next, corner(mean, 0, p), k->flipped, by_strip, 1, r);
        if (k->driven.at) multiply(next, ADD, mean, k->driven, 1, p, r);
        copy(mean, next, 1, r);
        predict_joint(k, M, half, by_four);
    }
    for (int i = 0; i < n && end; i++) {
        memcpy(row(end->P, i), row(M, p + i) + p, n * sizeof(number)), end->mean.at[i] = mean.at[p + i];
        end->exposure[i] += row(start.joint, p + i)[p + i] + row(M, p + i)[p + i];
    }
    *value = -0.5 * (observed * LOG_2PI + total_log(determinant) + squares);
    return regular & (most_exposed * misfit(squares, observed) < EXPOSURE);
}

static mask riccati(const filter *k, forecast start, number *value, arena a) {
    return riccati_until(k, start, k->periods, value, NULL, a);
}

#endif
