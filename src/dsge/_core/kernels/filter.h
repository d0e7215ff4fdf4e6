/* What the three filters share.
 *
 * Each works on the joint vector [y(t); s(t)] given y up to t-1, whose covariance is A P A' + N. Here P is the
 * covariance of s(t-1) given the same data, and N = B B' plus the measurement errors' covariance. */
#ifndef DSGE_FILTER_H
#define DSGE_FILTER_H

#include "adjoint/trail.h"
#include "kernels/state_space.h"

#define LOG_2PI 1.8378770664093454836
#define CANCELLATION 1e-5 /* below this, subtracting covariances loses too many digits: see square_root.h */

typedef struct {
    int p, n;               /* series, states */
    int periods, presample; /* the first `presample` of the periods are filtered and not counted */
    const double *data;     /* less their means */
    matrix A, flipped;      /* A, and its transpose */
    matrix shocks;          /* shocks' shocks = N, with a row for each of the `sources` */
    int sources;
    matrix noise; /* N */
    double *own;  /* by series: the variance against which its forecast's is judged */
    trail *trail; /* for the gradient, or NULL */
} filter;

/* The distribution of the joint vector in the first period. */
typedef struct {
    matrix joint, mean;
} forecast;

/* `errors` is a factor of the measurement errors' covariance. */
static filter open_filter(const state_space *m, matrix errors, const dsge_observations *o, const double *data,
                          arena *a) {
    int p = m->series, n = m->states, r = p + n, sources = m->shocks + p;
    filter k = {
        .p = p, .n = n, .periods = o->periods, .presample = o->presample, .data = data, .A = m->A, .sources = sources};
    k.flipped = transposed(a, m->A, r, n), k.own = take(a, p);
    k.shocks = new_matrix(a, sources, r), k.noise = new_matrix(a, r, r);
    transpose(k.shocks, m->B, r, m->shocks);
    transpose(corner(k.shocks, m->shocks, 0), errors, p, p);
    multiply(k.noise, SET, m->B, k.shocks, r, m->shocks, r);
    multiply(k.noise, ADD, errors, corner(k.shocks, m->shocks, 0), p, p, p);
    if ((k.trail = o->trail)) open_trail(k.trail, p, n, k.A, k.flipped);
    return k;
}

/* The same filter, for the periods from `first` on. */
static filter from_period(filter k, int first) {
    k.data += (ptrdiff_t)first * k.p, k.periods -= first, k.presample = MAX(k.presample - first, 0);
    return k;
}

/* A P A' + N. */
static matrix joint_covariance(const filter *k, matrix P, arena *a) {
    int n = k->n, r = k->p + n;
    matrix joint = copied(a, k->noise, r, r);
    arena local = *a;
    multiply(joint, ADD, k->A, product(&local, P, k->flipped, n, n, r), r, n, r);
    return joint;
}

/* A sum of logarithms, kept as a product so that few are taken. */
typedef struct {
    double sum, product;
} log_sum;

INLINE void add_log(log_sum *total, double value) {
    total->product *= value;
    if (total->product < 1e-100 || total->product > 1e100) total->sum += log(total->product), total->product = 1;
}

#endif
