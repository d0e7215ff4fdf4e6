/* The filter backwards, one series at a time. It undoes the standard, the square-root and the diffuse steps alike.
 *
 * Throughout this folder, x_bar is the derivative of the log-likelihood by x, and is symmetric where x is.
 * With c the covariance of series j with the joint vector, k = c / c[j] its gain, and J = I - k e_j', a step is
 *     mean+ = mean + k surprise,      M+ = J M J'.
 * A diffuse step takes its k from the infinite part of M, and applies J to both parts. */
#ifndef DSGE_ADJOINT_PERIODS_H
#define DSGE_ADJOINT_PERIODS_H

#include "adjoint/shaped.h"
#include "adjoint/trail.h"
#include "core.h"

typedef struct {
    matrix joint, infinite, mean; /* by the distribution of the joint vector, as far back as the sweep has come */
    matrix flipped, noise;        /* by A' and N, summed over the periods */
    double *level, *slope;        /* by series: by its mean in the first period, and by that mean's rise in each */
} filter_bar;

/* A product may be written to the states' corner of these, so they have spare columns. */
static filter_bar open_filter_bar(int p, int n, arena *a) {
    int r = p + n;
    filter_bar bar;
    bar.joint = new_matrix(a, r, r + 4), bar.infinite = new_matrix(a, r, r + 4), bar.mean = new_matrix(a, 1, r + 4);
    bar.flipped = new_matrix(a, n, r), bar.noise = new_matrix(a, r, r);
    bar.level = take(a, p), bar.slope = take(a, p);
    return bar;
}

INLINE void add_to_means(filter_bar *bar, int period, int j, double mean_bar) {
    bar->level[j] += mean_bar, bar->slope[j] += period * mean_bar;
}

/* Back through M = A P A'. Only the states' corner of M_bar is left, as P_bar. */
static void reverse_spread(const trail *t, matrix P, matrix M_bar, matrix flipped_bar, arena a) {
    int p = t->p, n = t->n, r = p + n;
    matrix half = product(&a, t->flipped, M_bar, n, r, r), P_bar = corner(M_bar, p, p);
    memset(M_bar.at, 0, r * M_bar.stride * sizeof(double));
    for (int i = 0; i < n; i += 4)
        multiply(corner(P_bar, i, i), SET, corner(half, i, 0), corner(t->A, 0, i), MIN(4, n - i), r, n - i);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < i; j++) row(P_bar, i)[j] = row(P_bar, j)[i];
        scale_row(row(half, i), 2, r);
    }
    multiply(flipped_bar, ADD, P, half, n, n, r);
}

/* Back through M = A P A' + N. */
static void reverse_covariance(const trail *t, matrix P, filter_bar *bar, arena a) {
    int r = t->p + t->n;
    for (int i = 0; i < r; i++) add_multiple(row(bar->noise, i), 1, row(bar->joint, i), r);
    reverse_spread(t, P, bar->joint, bar->flipped, a);
}

/* Back through mean = A x. */
static void reverse_mean(const trail *t, const double *x, filter_bar *bar, arena a) {
    int p = t->p, n = t->n;
    for (int i = 0; i < n; i++) add_multiple(row(bar->flipped, i), x[i], bar->mean.at, p + n);
    matrix x_bar = product(&a, bar->mean, t->A, 1, p + n, n);
    memset(bar->mean.at, 0, p * sizeof(double));
    memcpy(bar->mean.at + p, x_bar.at, n * sizeof(double));
}

/* Back through M+ = J M J', which fills row and column j of M_bar: nothing that came later read them.
 * `c_bar` is the derivative by M's row j along any other path, and is used up. */
static void reverse_conditioning(matrix M_bar, int r, int j, matrix gain, double *c_bar, arena a) {
    matrix h = product(&a, corner(gain, 0, j), corner(M_bar, j, 0), 1, r - j, r);
    double diagonal = dot(gain.at, h.at, 0, r) + c_bar[j];
    scale_row(c_bar, 0.5, r), add_multiple(c_bar, -1, h.at, r);
    c_bar[j] = diagonal;
    for (int i = j; i < r; i++) row(M_bar, j)[i] = row(M_bar, i)[j] = c_bar[i];
}

/* `infinite` is the series' row of the diffuse part if that moves it, and otherwise NULL. */
static void reverse_series(int r, int j, const double *pivot, const double *infinite, double surprise, int counted,
                           filter_bar *bar, arena a) {
    const double *c = infinite ? infinite : pivot;
    double inverse = 1 / c[j], *mean_bar = bar->mean.at;
    matrix gain = new_matrix(&a, 1, r), c_bar = new_matrix(&a, 1, r);
    add_multiple(gain.at, inverse, c, r);
    add_multiple(c_bar.at, surprise * inverse, mean_bar, r);
    double miss = infinite ? 0 : counted * surprise * inverse;
    if (infinite) { /* this gain is not the one at which the finite part is least */
        matrix excess = new_matrix(&a, 1, r);
        add_multiple(excess.at, 2 * inverse, pivot, r), add_multiple(excess.at, -2 * inverse * pivot[j], gain.at, r);
        multiply(c_bar, SUBTRACT, excess, bar->joint, 1, r, r);
        reverse_conditioning(bar->joint, r, j, gain, take(&a, PAD(r)), a);
    }
    c_bar.at[j] = 0.5 * (miss * miss - counted * inverse) - dot(gain.at, c_bar.at, 0, r);
    reverse_conditioning(infinite ? bar->infinite : bar->joint, r, j, gain, c_bar.at, a);
    mean_bar[j] = miss - dot(gain.at, mean_bar, 0, r);
}

/* From the forecast of one period back to the states of the period before. */
static void reverse_forecast(const trail *t, int left, filter_bar *bar, arena a) {
    slow_period kept = slow_period_in(t, t->periods, left);
    reverse_covariance(t, kept.P, bar, a);
    reverse_mean(t, kept.mean, bar, a);
    if (t->diffuse && left > t->diffuse)
        reverse_spread(t, slow_period_in(t, t->diffuse_periods, left).P, bar->infinite, bar->flipped, a);
}

/* From the states of a period back to its forecast. */
static void reverse_update(const trail *t, const dsge_observations *o, int left, filter_bar *bar, arena a) {
    int p = t->p, period = o->periods - left;
    slow_period kept = slow_period_in(t, t->periods, left);
    for (int j = p - 1; j >= 0; j--) {
        if (isnan(o->data[(ptrdiff_t)period * p + j])) continue;
        const double *infinite = NULL;
        if (t->diffuse && left >= t->diffuse) infinite = row(slow_period_in(t, t->diffuse_periods, left).pivots, j);
        if (infinite && infinite[j] == 0) infinite = NULL;
        reverse_series(p + t->n, j, row(kept.pivots, j), infinite, kept.surprises[j], period >= o->presample, bar, a);
        add_to_means(bar, period, j, bar->mean.at[j]);
    }
}

#endif
