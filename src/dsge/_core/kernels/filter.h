/* What the filters share.
 *
 * Each works on the joint vector [y(t); s(t)] given y up to t-1, whose covariance is A P A' + N. Here P is the
 * covariance of s(t-1) given the same data, and N = B B' plus the measurement errors' covariance. */
#ifndef DSGE_FILTER_H
#define DSGE_FILTER_H

#include "linalg/sparse.h"

/* Makes a call that records something for the gradient, if filter k has a trail. None does in the lanes. */
#ifdef LANES
#define ON_TRAIL(k, call) (void)0
#else
#include "adjoint/trail.h"
#define ON_TRAIL(k, call) ((k)->trail ? (void)(call) : (void)0)
#endif

#define LOG_2PI 1.8378770664093454836
/* Where a forecast's variance falls below this share of the series' own, subtracting covariances loses too many
 * digits: see square_root.h. The Chandrasekhar recursions never forget a rounding error, and so give up sooner. */
#define CANCELLATION 1e-7
#define LASTING_CANCELLATION 1e-5

typedef struct {
    int p, n;               /* series, states */
    int periods, presample; /* the first `presample` of the periods are filtered and not counted */
    const number *data;     /* less their means */
    matrix A, flipped;      /* A, and its transpose */
    matrix driven;          /* by series: its effect on the next joint vector, or NULL. See seen_states.h */
    matrix shocks;          /* shocks' shocks = N, with a row for each of the `sources` */
    int sources;
    matrix noise;             /* N */
    number *own;              /* by series: the variance against which its forecast's is judged */
    struct dsge_trail *trail; /* for the gradient, or NULL */
} filter;

/* The distribution of the joint vector in the first period. */
typedef struct {
    matrix joint, mean;
} forecast;

/* The same filter, for the periods from `first` on. */
KERNEL filter from_period(filter k, int first) {
    k.data += (ptrdiff_t)first * k.p, k.periods -= first, k.presample = MAX(k.presample - first, 0);
    return k;
}

/* A P A' + N. */
KERNEL matrix joint_covariance(const filter *k, matrix P, arena *a) {
    int n = k->n, r = k->p + n;
    matrix joint = copied(a, k->noise, r, r);
    arena local = *a;
    multiply(joint, ADD, k->A, product(&local, P, k->flipped, n, n, r), r, n, r);
    return joint;
}

/* An error in the variances moves the value only as far as the errors' squares are not what they predict. */
INLINE number misfit(number squares, double count) {
    return larger(magnitude(squares - count) / (squares + count), constant(0.2));
}

/* A sum of logarithms, kept as a product so that few are taken. */
typedef struct {
    number sum, product;
} log_sum;

INLINE log_sum empty_log_sum(void) { return (log_sum){constant(0), constant(1)}; }

KERNEL void take_logs(log_sum *total, const mask *chosen) {
    EACH_LANE(l) {
        if (LANE(*chosen, l)) LANE(total->sum, l) += log(LANE(total->product, l)), LANE(total->product, l) = 1;
    }
}

INLINE void add_log(log_sum *total, number value) {
    total->product *= value;
    mask extreme = (total->product < 1e-100) | (total->product > 1e100);
    if (any(extreme)) take_logs(total, &extreme);
}

INLINE number total_log(log_sum total) {
    mask all = EVERY_LANE;
    take_logs(&total, &all);
    return total.sum;
}

#endif
