/* A state that is a multiple of a series with no error and no gap is known as soon as that series is seen. A fast
 * filter can then leave it out, and let the series itself drive the next period's mean. */
#ifndef DSGE_SEEN_STATES_H
#define DSGE_SEEN_STATES_H

#include "kernels/fast_filters.h"

#define PROPORTIONAL 1e-14 /* what may be left of a state, as a share, once a multiple of a series is taken from it */

/* Whether column `state` of m is `ratio` times column `series`. */
static int is_multiple(matrix m, int rows, int state, int series, double ratio) {
    double left = 0, whole = 0;
    for (int i = 0; i < rows; i++) {
        double gap = row(m, i)[state] - ratio * row(m, i)[series];
        left += gap * gap, whole += row(m, i)[state] * row(m, i)[state];
    }
    return left <= PROPORTIONAL * PROPORTIONAL * whole;
}

/* The state that is a multiple of series j, as a place in the joint vector; or 0. */
static int twin_of(const filter *k, int j, const int *taken, double *ratio) {
    const double *covariance = row(k->noise, j);
    for (int g = k->p; g < k->p + k->n && covariance[j] > 0; g++) {
        *ratio = covariance[g] / covariance[j];
        if (taken[g] || !(*ratio * covariance[g] > 0.999 * row(k->noise, g)[g])) continue;
        if (is_multiple(k->flipped, k->n, g, j, *ratio) && is_multiple(k->shocks, k->sources, g, j, *ratio)) return g;
    }
    return 0;
}

static int has_gap(const filter *k, int j) {
    int found = 0;
    for (ptrdiff_t t = 0; t < k->periods; t++) found |= isnan(k->data[t * k->p + j]);
    return found;
}

/* The first `rows` of the listed rows of m, or of its own if there is no list, in the `kept` columns. */
static matrix picked(arena *a, matrix m, const int *listed, int rows, const int *kept, int columns) {
    matrix part = new_matrix(a, rows, columns);
    for (int i = 0; i < rows; i++) {
        const double *from = row(m, listed ? listed[i] : i);
        for (int j = 0; j < columns; j++) row(part, i)[j] = from[kept[j]];
    }
    return part;
}

static fast_filter without_seen_states(fast_filter f, arena *a) {
    const filter whole = f.k;
    if (whole.trail) return f;
    int p = whole.p, r = 0, *twin = (int *)take(a, p), *taken = (int *)take(a, p + whole.n);
    int *kept = (int *)take_dirty(a, p + whole.n), *states = (int *)take_dirty(a, whole.n);
    double *ratios = take_dirty(a, p);
    for (int j = 0; j < p; j++)
        if ((f.method != DSGE_RICCATI || !has_gap(&whole, j)) && (twin[j] = twin_of(&whole, j, taken, ratios + j)))
            taken[twin[j]] = 1;
    for (int i = 0; i < p + whole.n; i++)
        if (!taken[i]) kept[r++] = i;
    if (r == p + whole.n) return f;

    for (int i = p; i < r; i++) states[i - p] = kept[i] - p;
    filter *k = &f.k;
    k->n = r - p, k->flipped = picked(a, whole.flipped, states, k->n, kept, r),
    k->A = transposed(a, k->flipped, k->n, r);
    k->shocks = picked(a, whole.shocks, NULL, k->sources, kept, r);
    k->noise = picked(a, whole.noise, kept, r, kept, r), k->driven = new_matrix(a, p, r);
    f.start = (forecast){picked(a, f.start.joint, kept, r, kept, r), picked(a, f.start.mean, NULL, 1, kept, r)};
    matrix fall = f.fall;
    if (fall.at) f.fall = picked(a, fall, NULL, p, kept, r);
    for (int j = 0; j < p; j++) {
        for (int i = 0; i < r && twin[j]; i++)
            row(k->driven, j)[i] = ratios[j] * row(whole.flipped, twin[j] - p)[kept[i]];
        for (int c = 0; c < p && twin[j] && fall.at; c++) row(f.fall, c)[j] = row(fall, c)[twin[j]] / ratios[j];
    }
    return f;
}

#endif
