/* What the filters leave behind for the gradient, period by period. A filter that gives up is overwritten by the next.
 *
 * Outside the recursions, a period is named by how many are `left`, itself included, which is the same for a filter
 * that starts late. */
#ifndef DSGE_TRAIL_H
#define DSGE_TRAIL_H

#include "core.h"
#include "linalg/dense.h"

typedef struct dsge_trail {
    int p, n;          /* series, states */
    matrix A, flipped; /* of the system that was filtered */
    matrix start;      /* its P, if the start is stationary */
    int dropped;       /* whether that system is the stationary part of the observed one */
    int fast;          /* whether the Chandrasekhar recursions ran, which is then through all the periods */
    int diffuse;       /* the periods that were left when the last diffuse row was fixed, or 0 */
    const struct settled_gain *settled; /* or NULL, if that filter did not run */
    int tail;                           /* the periods after it */
    double *fast_periods, *periods, *diffuse_periods;
} trail;

/* A period of the recursions, in the symbols of kernels/chandrasekhar.h. */
typedef struct {
    matrix K, moving;       /* once its data are seen */
    matrix columns, mixing; /* each reflection's v; what a trim multiplied U by */
    double *variance, *surprises;
    int *rank;
} fast_period;

/* A period that was filtered one series at a time. For the diffuse part, the same with nothing in `mean`. */
typedef struct {
    matrix pivots; /* by series: its covariance with the joint vector, given the series before it */
    matrix P;
    double *mean, *surprises;
} slow_period;

static inline size_t fast_period_size(size_t p, size_t n) { return (2 * p + 1) * PAD(p + n) + (2 * p + 3) * PAD(p); }
static inline size_t slow_period_size(size_t p, size_t n) { return (p + 1) * PAD(p + n) + (n + 1) * PAD(n); }

typedef struct {
    size_t fast, slow, diffuse;
} trail_sizes;

static inline trail_sizes sizes_of_trail(const dsge_pipeline *pipeline) {
    const dsge_observations *o = pipeline->observations;
    size_t p = o->series, n = pipeline->dynamics->states, slow = o->periods * slow_period_size(p, n);
    return (trail_sizes){o->periods * fast_period_size(p, n), slow, o->start == DSGE_START_DIFFUSE ? slow : 0};
}

INLINE fast_period fast_period_at(const trail *t, int period) {
    int p = t->p;
    matrix K = {t->fast_periods + period * fast_period_size(p, t->n), PAD(p + t->n)};
    matrix small = {row(K, 2 * p + 1), PAD(p)}, lists = corner(small, 2 * p, 0);
    return (fast_period){K, corner(K, p, 0), small, corner(small, p, 0), lists.at, row(lists, 1), (int *)row(lists, 2)};
}

INLINE slow_period slow_period_in(const trail *t, double *periods, int left) {
    matrix pivots = {periods + (left - 1) * slow_period_size(t->p, t->n), PAD(t->p + t->n)};
    matrix P = {row(pivots, t->p + 1), PAD(t->n)};
    return (slow_period){pivots, P, row(P, t->n), row(pivots, t->p)};
}

static inline void open_trail(trail *t, int p, int n, matrix A, matrix flipped) {
    t->p = p, t->n = n, t->A = A, t->flipped = flipped;
    t->fast = t->diffuse = 0, t->settled = NULL;
}

static inline void keep_settled(trail *t, const struct settled_gain *gain, int tail) {
    t->settled = gain, t->tail = tail;
}

KERNEL void keep_recursions(trail *t, int period, int rank, matrix K, matrix moving, const double *variance,
                            const double *surprises) {
    fast_period to = fast_period_at(t, period);
    copy(to.K, K, t->p, t->p + t->n), copy(to.moving, moving, 1 + rank, t->p + t->n);
    copy_row(to.variance, variance, t->p), copy_row(to.surprises, surprises, t->p);
    *to.rank = rank, t->fast = 1;
}

KERNEL matrix start_mixing(const trail *t, int period) {
    matrix mixing = fast_period_at(t, period).mixing;
    memset(mixing.at, 0, t->p * mixing.stride * sizeof(double));
    for (int i = 0; i < t->p; i++) row(mixing, i)[i] = 1;
    return mixing;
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
