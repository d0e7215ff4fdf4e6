/* What the filters leave behind for the gradient, period by period. A filter that gives up is overwritten by the next.
 *
 * A period is named by how many are `left`, itself included, which is the same for a filter that starts late. */
#ifndef DSGE_TRAIL_H
#define DSGE_TRAIL_H

#include "core.h"
#include "linalg/dense.h"

typedef struct dsge_trail {
    int p, n;          /* series, states */
    matrix A, flipped; /* of the system that was filtered */
    matrix start;      /* its P, if the start is stationary */
    int dropped;       /* whether that system is the stationary part of the observed one */
    int fast, settled; /* how many of the last periods the Chandrasekhar recursions ran, and with a constant gain */
    int diffuse;       /* the periods that were left when the last diffuse row was fixed, or 0 */
    matrix fall;       /* that the recursions were given, if they were */
    double *fast_periods, *periods, *diffuse_periods;
} trail;

/* A period of the recursions, in the symbols of kernels/chandrasekhar.h. */
typedef struct {
    matrix W, K;  /* by state: W with the mean beside it, and the gain */
    matrix V, G;  /* as the recursions hold them */
    double *L;    /* p x p, with no padding */
    double *news; /* L^-1 times the forecast's error */
} fast_period;

/* A period that was filtered one series at a time. For the diffuse part, the same with nothing in `mean`. */
typedef struct {
    matrix pivots; /* by series: its covariance with the joint vector, given the series before it */
    matrix P;
    double *mean, *surprises;
} slow_period;

static inline size_t fast_period_size(size_t p, size_t n) { return (2 * n + 3 * p + 1) * PAD(p + 1); }
static inline size_t slow_period_size(size_t p, size_t n) { return (p + 1) * PAD(p + n) + (n + 1) * PAD(n); }

typedef struct {
    size_t fast, slow, diffuse;
} trail_sizes;

static inline trail_sizes sizes_of_trail(const dsge_pipeline *pipeline) {
    const dsge_observations *o = pipeline->observations;
    size_t p = o->series, n = pipeline->dynamics->states, slow = o->periods * slow_period_size(p, n);
    return (trail_sizes){o->periods * fast_period_size(p, n), slow, o->start == DSGE_START_DIFFUSE ? slow : 0};
}

INLINE fast_period fast_period_at(const trail *t, int left) {
    int p = t->p, n = t->n;
    matrix all = {t->fast_periods + (left - 1) * fast_period_size(p, n), PAD(p + 1)};
    return (fast_period){all,
                         corner(all, n, 0),
                         corner(all, 2 * n, 0),
                         corner(all, 2 * n + p, 0),
                         row(all, 2 * n + 2 * p),
                         row(all, 2 * n + 3 * p)};
}

INLINE slow_period slow_period_in(const trail *t, double *periods, int left) {
    matrix pivots = {periods + (left - 1) * slow_period_size(t->p, t->n), PAD(t->p + t->n)};
    matrix P = {row(pivots, t->p + 1), PAD(t->n)};
    return (slow_period){pivots, P, row(P, t->n), row(pivots, t->p)};
}

static inline void open_trail(trail *t, int p, int n, matrix A, matrix flipped) {
    t->p = p, t->n = n, t->A = A, t->flipped = flipped;
    t->fast = t->settled = t->diffuse = 0, t->fall.at = NULL;
}

/* The series' covariance with the joint vector is `factor` times `pivot`. */
KERNEL void keep_series(trail *t, int left, int j, double factor, const double *pivot, double surprise) {
    slow_period to = slow_period_in(t, t->periods, left);
    for (int i = 0; i < PAD(t->p + t->n); i += CHUNK) AT(row(to.pivots, j) + i) = factor * AT(pivot + i);
    to.surprises[j] = surprise;
    if (t->diffuse_periods) row(slow_period_in(t, t->diffuse_periods, left).pivots, j)[j] = 0;
}

KERNEL void keep_states(trail *t, int left, matrix P, const double *mean) {
    slow_period to = slow_period_in(t, t->periods, left);
    for (int i = 0; i < t->n; i++) memcpy(row(to.P, i), row(P, i), t->n * sizeof(double));
    memcpy(to.mean, mean, t->n * sizeof(double));
    t->fast = 0;
}

KERNEL void keep_roots(trail *t, int left, matrix root, const double *mean, arena a) {
    keep_states(t, left, product(&a, transposed(&a, root, t->n, t->n), root, t->n, t->n, t->n), mean);
}

/* A series that fixes the diffuse row `direction`, where the finite part has the factor M. */
KERNEL void keep_diffuse_series(trail *t, int left, int j, matrix M, int rows, const double *direction, double surprise,
                                double *scratch) {
    int r = t->p + t->n;
    memset(scratch, 0, PAD(r) * sizeof(double));
    for (int i = 0; i < rows; i++) add_multiple(scratch, row(M, i)[j], row(M, i), r);
    keep_series(t, left, j, 1, scratch, surprise);
    double *infinite = row(slow_period_in(t, t->diffuse_periods, left).pivots, j);
    copy_row(infinite, direction, r), scale_row(infinite, direction[j], r);
    t->diffuse = left;
}

/* The infinite part of P, from the rows of W that are not yet fixed. */
KERNEL void keep_diffuse_rows(trail *t, int left, matrix W, int fixed, int rows, arena a) {
    int n = t->n, open = rows - fixed;
    matrix root = copied(&a, corner(W, fixed, t->p), open, n), P = slow_period_in(t, t->diffuse_periods, left).P;
    multiply(P, SET, transposed(&a, root, open, n), root, n, open, n);
}

#endif
