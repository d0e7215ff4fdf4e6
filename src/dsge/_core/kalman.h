/* The exact Gaussian log-likelihood, from the stationary distribution.
 *
 * Both filters work on the joint vector [y(t); s(t)] given y up to t-1, whose covariance is A P A' + N. Here P is
 * the covariance of s(t-1) given the same data, and N = B B' plus the measurement errors' variances. */
#ifndef DSGE_KALMAN_H
#define DSGE_KALMAN_H

#include "core.h"
#include "state_space.h"

#define LOG_2PI 1.8378770664093454836
#define SINGULAR_FORECAST 1e-13 /* a forecast variance this small, against the series' own, is rounding error */
#define CANCELLATION 1e-6       /* below this the recursions lose too many digits, and the Riccati filter takes over */

typedef struct {
    int p, n, periods; /* series, states */
    matrix A, flipped; /* A, and its transpose */
    matrix joint;      /* the stationary covariance of [y; s] */
    matrix noise;      /* N */
    const double *data;
    double reach; /* bounds the effect of a state on a series */
} filter;

/* A sum of logarithms, kept as a product so that few are taken. */
typedef struct {
    double sum, product;
} log_sum;

INLINE void add_log(log_sum *total, double value) {
    total->product *= value;
    if (total->product < 1e-100 || total->product > 1e100) total->sum += log(total->product), total->product = 1;
}

/* The standard filter, one series at a time, so that any value may be missing. */
static int riccati(const filter *k, double *value, arena a) {
    int p = k->p, n = k->n, r = p + n, first = p & ~3;
    matrix M = new_matrix(&a, r, r), half = new_matrix(&a, n, r), gains = new_matrix(&a, p, r), weights = new_matrix(&a, n, p);
    matrix mean = new_matrix(&a, 1, r), next = new_matrix(&a, 1, r);
    log_sum determinant = {0, 1};
    double squares = 0, observed = 0;
    copy(M, k->joint, r, r);
    for (int t = 0; t < k->periods; t++) {
        const double *y = k->data + (ptrdiff_t)t * p;
        int used = 0;
        for (int j = 0; j < p; j++) {
            if (isnan(y[j])) continue;
            double *pivot = row(M, j), variance = pivot[j], inverse = 1 / variance, surprise = y[j] - mean.at[j];
            if (!(variance > SINGULAR_FORECAST * row(k->joint, j)[j])) return DSGE_SINGULAR_FORECAST;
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
    return DSGE_OK;
}

/* Chandrasekhar recursions in square-root form (Morf, Sidhu and Kailath, 1974), for data without gaps.
 *
 * From a stationary start P falls by W W' in each period, and W has only p columns. With K the first p columns of
 * the joint covariance's Cholesky factor, a hyperbolic rotation takes [K, A W] to [K+, (0; W+)]. Both are stored
 * transposed, and the mean rides along as one more row of W. */
INLINE int recursions(const int p, const filter *k, matrix K, double *value, arena a) {
    int n = k->n, width = PAD(p + n), settled = 0;
    matrix W = new_matrix(&a, p + 1, width), next = new_matrix(&a, p + 1, width);
    double *floor = take(&a, p), *inverse = take(&a, p), *spill = take(&a, p), squares = 0;
    log_sum determinant = {0, 1};
    for (int j = 0; j < p; j++) floor[j] = CANCELLATION * row(k->joint, j)[j], inverse[j] = 1 / row(K, j)[j];
    copy(W, K, p, width);
    for (int t = 0; t < k->periods; t++) {
        const double *y = k->data + (ptrdiff_t)t * p;
        double *mean = row(W, p), held[8], *surprise = p <= 8 ? held : spill;
        UNROLL for (int j = 0; j < p; j++) {
            double left = y[j] - mean[j];
            UNROLL for (int i = 0; i < j; i++) left -= surprise[i] * row(K, i)[j];
            surprise[j] = left * inverse[j];
            squares += surprise[j] * surprise[j];
            add_log(&determinant, inverse[j]);
        }
        for (int c = p & ~(LANES - 1); c < width; c += LANES) {
            vec sum = AT(mean + c);
            UNROLL for (int j = 0; j < p; j++) sum += surprise[j] * AT(row(K, j) + c);
            AT(mean + c) = sum;
        }
        int skipped = settled ? p : 0;
        multiply(corner(next, skipped, 0), SET, corner(W, skipped, p), k->flipped, p + 1 - skipped, n, width);
        matrix spare = W;
        W = next, next = spare;
        if (settled) continue;

        for (int j = 0; j < p; j++) {
            double *column = row(K, j), old = column[j], entries[8], *w = p <= 8 ? entries : spill, parts[2] = {0, 0};
            UNROLL for (int i = 0; i < p; i++) w[i] = row(W, i)[j], parts[i % 2] += w[i] * w[i];
            double variance = (old * old - parts[1]) - parts[0];
            if (!(variance > floor[j])) return 0;
            double root = sqrt(variance), scale = 1 / root, blend = 1 / (old + root);
            for (int c = j & ~(LANES - 1); c < width; c += LANES) {
                vec before = AT(column + c), sums[2] = {old * before, VEC_ZERO};
                UNROLL for (int i = 0; i < p; i++) sums[i % 2] -= w[i] * AT(row(W, i) + c);
                vec after = (sums[0] + sums[1]) * scale, change = (before + after) * blend;
                AT(column + c) = after;
                UNROLL for (int i = 0; i < p; i++) AT(row(W, i) + c) -= w[i] * change;
            }
            inverse[j] = scale;
        }
        if (t % 16 == 15) { /* once W has vanished, the gain is constant to the last digit */
            double largest = 0;
            for (int j = 0; j < p; j++) largest = MAX(largest, inverse[j]);
            settled = norm2(W, p, width) * largest * largest * k->reach < 1e-24;
        }
    }
    *value = -0.5 * (k->periods * (p * LOG_2PI) + squares) + determinant.sum + log(determinant.product);
    return 1;
}

static int chandrasekhar(const filter *k, double *value, arena a) {
    int p = k->p, r = p + k->n;
    matrix K = new_matrix(&a, p, r);
    copy(K, k->joint, p, r);
    for (int j = 0; j < p; j++) {
        if (!(row(K, j)[j] > CANCELLATION * row(k->joint, j)[j])) return 0;
        scale_row(row(K, j), 1 / sqrt(row(K, j)[j]), r);
        for (int i = j + 1; i < p; i++) add_multiple(row(K, i), -row(K, j)[i], row(K, j), r);
    }
    switch (p) { /* a constant p keeps a column of W in registers */
    case 1: return recursions(1, k, K, value, a);
    case 2: return recursions(2, k, K, value, a);
    case 3: return recursions(3, k, K, value, a);
    case 4: return recursions(4, k, K, value, a);
    case 5: return recursions(5, k, K, value, a);
    case 6: return recursions(6, k, K, value, a);
    case 7: return recursions(7, k, K, value, a);
    case 8: return recursions(8, k, K, value, a);
    default: return recursions(p, k, K, value, a);
    }
}

static int log_likelihood(state_space *m, const dsge_observations *o, const double *measurement_sd, double *value,
                          arena a) {
    int p = m->series, n = m->states, r = p + n;
    matrix P = new_matrix(&a, n, n), half = new_matrix(&a, n, r);
    if (stationary_covariance(m, P, take(&a, p), a)) return DSGE_NOT_STATIONARY;
    filter k = {p, n, o->periods, m->A, new_matrix(&a, n, r), new_matrix(&a, r, r), new_matrix(&a, r, r), o->data, 0};
    k.reach = 1 + norm2(m->A, r, n);
    transpose(k.flipped, m->A, r, n);
    add_outer(k.noise, m->B, r, m->shocks, a);
    for (int j = 0; j < p; j++) row(k.noise, j)[j] += measurement_sd[j] * measurement_sd[j];
    copy(k.joint, k.noise, r, r);
    multiply(half, SET, P, k.flipped, n, n, r);
    multiply(k.joint, ADD, m->A, half, r, n, r);
    int status = o->complete && chandrasekhar(&k, value, a) ? DSGE_OK : riccati(&k, value, a);
    return status == DSGE_OK && !isfinite(*value) ? DSGE_SINGULAR_FORECAST : status;
}

#endif
