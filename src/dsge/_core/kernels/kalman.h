/* The exact Gaussian log-likelihood, from the stationary distribution.
 *
 * The three filters work on the joint vector [y(t); s(t)] given y up to t-1, whose covariance is A P A' + N. Here P is
 * the covariance of s(t-1) given the same data, and N = B B' plus the measurement errors' variances. */
#ifndef DSGE_KALMAN_H
#define DSGE_KALMAN_H

#include "core.h"
#include "kernels/state_space.h"

#define LOG_2PI 1.8378770664093454836
#define SINGULAR_FORECAST 1e-13 /* a forecast variance this small, against the series' own, is rounding error */
#define CANCELLATION 1e-5       /* below this, subtracting covariances loses too many digits: see square_root() */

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

/* The standard filter, one series at a time, so that any value may be missing. False if too many digits cancel. */
static int riccati(const filter *k, double *value, arena a) {
    int p = k->p, n = k->n, r = p + n, first = p & ~3;
    matrix M = new_matrix(&a, r, r), half = new_matrix(&a, n, r), gains = new_matrix(&a, p, r),
           weights = new_matrix(&a, n, p);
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
            if (!(variance > CANCELLATION * row(k->joint, j)[j])) return 0;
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
    return 1;
}

/* Reflects rows `top` and below of m so that column j is zero under row `top`. */
static void householder(matrix m, int top, int rows, int j, int columns, double *sum) {
    double length = 0, head = row(m, top)[j];
    for (int i = top; i < rows; i++) length += row(m, i)[j] * row(m, i)[j];
    if (!(length > 0)) return;
    double diagonal = head > 0 ? -sqrt(length) : sqrt(length), scale = 1 / (diagonal * head - length);
    memset(sum, 0, PAD(columns) * sizeof(double));
    add_multiple(sum, -diagonal, row(m, top), columns);
    for (int i = top; i < rows; i++) add_multiple(sum, row(m, i)[j], row(m, i), columns);
    for (int i = top; i < rows; i++)
        add_multiple(row(m, i), scale * (row(m, i)[j] - (i == top) * diagonal), sum, columns);
}

/* The filter on a factor M of the joint covariance M' M. It is slower, and loses half as many digits where the
 * series are close to singular. `root` is the transpose of a factor of P, and `shocks` of N. */
static int square_root(const filter *k, matrix root, matrix shocks, int sources, double *value, arena a) {
    int p = k->p, n = k->n, r = p + n, rows = n + sources;
    matrix M = new_matrix(&a, rows, r), mean = new_matrix(&a, 1, r), next = new_matrix(&a, 1, r);
    double *sum = take(&a, PAD(r)), total = 0;
    for (int t = 0; t < k->periods; t++) {
        const double *y = k->data + (ptrdiff_t)t * p;
        int top = 0;
        multiply(M, SET, root, k->flipped, n, n, r);
        copy(corner(M, n, 0), shocks, sources, r);
        for (int j = 0; j < p; j++) {
            if (isnan(y[j])) continue;
            householder(M, top, rows, j, r, sum);
            double sd = row(M, top)[j], surprise = (y[j] - mean.at[j]) / sd;
            if (!(sd * sd > SINGULAR_FORECAST * row(k->joint, j)[j])) return 0;
            add_multiple(mean.at, surprise, row(M, top++), r);
            total += LOG_2PI + log(sd * sd) + surprise * surprise;
        }
        for (int i = 0; i < n; i++) {
            householder(M, top + i, rows, p + i, r, sum);
            memcpy(row(root, i), row(M, top + i) + p, n * sizeof(double));
        }
        multiply(next, SET, corner(mean, 0, p), k->flipped, 1, n, r);
        copy(mean, next, 1, r);
    }
    *value = -0.5 * total;
    return 1;
}

/* R with R' R = P, for a P that may be singular: Cholesky's steps, on the largest remaining variance each time. */
static matrix root_of(matrix P, int n, arena *a) {
    matrix root = new_matrix(a, n, n);
    double *whole = take(a, n);
    for (int i = 0; i < n; i++) whole[i] = row(P, i)[i];
    for (int step = 0; step < n; step++) {
        int best = -1;
        for (int i = 0; i < n; i++)
            if (row(P, i)[i] > 1e-15 * whole[i] && whole[i] > 0 && (best < 0 || row(P, i)[i] > row(P, best)[best]))
                best = i;
        if (best < 0) break;
        add_multiple(row(root, step), 1 / sqrt(row(P, best)[best]), row(P, best), n);
        for (int i = 0; i < n; i++) add_multiple(row(P, i), -row(root, step)[i], row(root, step), n);
        whole[best] = 0;
    }
    return root;
}

/* Chandrasekhar recursions (Morf, Sidhu and Kailath, 1974) in square-root form, for data without gaps.
 *
 * From a stationary start, the joint covariance falls by U U' in each period, and U = [V; W] has only p columns.
 * Let Y be that covariance's first p columns, F = L L' its top, and K = Y L^-T the gain. Then
 *     Y+ = Y - U V',      U+ = A (W - (K + K+) (L + L+)^-1 V),
 * the bracket being the hyperbolic rotation that takes [K, U] to [K+, 0]. Y, K and U are stored transposed, and the
 * mean rides along as one more row of U. */
#define FEW 8 /* up to this many series, a column of K fits in registers */

/* F = L L', with the reciprocals of L's diagonal. No square root is on the path from one pivot to the next. */
INLINE int factor_forecast(const int p, matrix Y, const double *floor, double *L, double *inverse, double *unit) {
    int regular = 1;
    UNROLL for (int j = 0; j < p; j++) {
        UNROLL for (int i = j; i < p; i++) {
            double left = row(Y, j)[i];
            UNROLL for (int m = 0; m < j; m++) left -= unit[m * p + i] * unit[j * p + m];
            unit[j * p + i] = left;
        }
        double pivot = unit[j * p + j], reciprocal = 1 / pivot;
        regular &= pivot > floor[j];
        inverse[j] = sqrt(pivot) * reciprocal;
        UNROLL for (int i = j; i < p; i++) {
            L[i * p + j] = unit[j * p + i] * inverse[j];
            if (i > j) unit[i * p + j] = unit[j * p + i] * reciprocal;
        }
    }
    return regular;
}

/* G = (L + L+)^-1 V. */
INLINE void form_rotation(const int p, const double *before, const double *L, matrix U, matrix G) {
    UNROLL for (int j = 0; j < p; j++) {
        double scale = 1 / (before[j * p + j] + L[j * p + j]);
        UNROLL for (int i = 0; i < PAD(p); i += LANES) {
            double part[LANES];
            UNROLL for (int v = 0; v < LANES; v++) part[v] = i + v < p ? row(U, i + v)[j] : 0;
            vec left = PACK(part);
            UNROLL for (int m = 0; m < j; m++) left -= (before[j * p + m] + L[j * p + m]) * AT(row(G, m) + i);
            AT(row(G, j) + i) = left * scale;
        }
    }
}

INLINE int recursions(const int p, const filter *k, double *value, arena a) {
    int n = k->n, width = PAD(p + n), settled = 0;
    matrix Y = new_matrix(&a, p, width), K = new_matrix(&a, p, width), G = new_matrix(&a, p, p);
    matrix U = new_matrix(&a, p + 1, width), W = new_matrix(&a, p + 1, width);
    double *L = take(&a, p * p), *before = take(&a, p * p), *unit = take(&a, p * p), *inverse = take(&a, p);
    double *floor = take(&a, p), *surprise = take(&a, p), *spill = take(&a, 4 * p), squares = 0;
    log_sum determinant = {0, 1};
    copy(Y, k->joint, p, width);
    for (int j = 0; j < p; j++) floor[j] = CANCELLATION * row(Y, j)[j], row(G, j)[j] = -1; /* so W starts as K */
    for (int t = 0; t < k->periods; t++) {
        if (!settled) {
            double *spare = before;
            before = L, L = spare;
            double small[FEW * FEW];
            if (!factor_forecast(p, Y, floor, L, inverse, p <= FEW ? small : unit)) return 0;
            if (t) form_rotation(p, before, L, U, G);
        }
        UNROLL for (int j = 0; j < p; j++) {
            double left = k->data[(ptrdiff_t)t * p + j] - row(U, p)[j];
            UNROLL for (int i = 0; i < j; i++) left -= surprise[i] * L[j * p + i];
            surprise[j] = left * inverse[j];
            squares += surprise[j] * surprise[j];
            add_log(&determinant, inverse[j]);
        }
        for (int c = p & ~(LANES - 1); c < width; c += LANES) {
            vec held[FEW], *gain = p <= FEW ? held : (vec *)spill, mean = AT(row(U, p) + c);
            UNROLL for (int j = 0; j < p; j++) {
                vec left = AT(row(Y, j) + c);
                UNROLL for (int i = 0; i < j; i++) left -= L[j * p + i] * gain[i];
                gain[j] = left * inverse[j];
                mean += surprise[j] * gain[j];
            }
            AT(row(W, p) + c) = mean;
            if (settled) continue;
            UNROLL for (int j = 0; j < p; j++) {
                vec earlier = AT(row(K, j) + c);
                AT(row(K, j) + c) = gain[j];
                gain[j] += earlier;
            }
            UNROLL for (int i = 0; i < p; i++) {
                vec left = AT(row(U, i) + c);
                UNROLL for (int j = 0; j < p; j++) left -= row(G, j)[i] * gain[j];
                AT(row(W, i) + c) = left;
            }
        }
        int skipped = settled ? p : 0;
        multiply(corner(U, skipped, 0), SET, corner(W, skipped, p), k->flipped, p + 1 - skipped, n, width);
        for (int c = 0; c < width && !settled; c += LANES) {
            vec held[FEW], *column = p <= FEW ? held : (vec *)spill;
            UNROLL for (int i = 0; i < p; i++) column[i] = AT(row(U, i) + c);
            UNROLL for (int j = 0; j < p; j++) {
                vec left = AT(row(Y, j) + c);
                UNROLL for (int i = 0; i < p; i++) left -= row(U, i)[j] * column[i];
                AT(row(Y, j) + c) = left;
            }
        }
        if (t % 16 == 15 && !settled) { /* once U has vanished, the gain is constant to the last digit */
            double largest = 0;
            for (int j = 0; j < p; j++) largest = MAX(largest, inverse[j]);
            settled = norm2(U, p, width) * largest * largest * k->reach < 1e-24;
        }
    }
    *value = -0.5 * (k->periods * (p * LOG_2PI) + squares) + determinant.sum + log(determinant.product);
    return 1;
}

static int chandrasekhar(const filter *k, double *value, arena a) {
    int p = k->p;
    switch (p) { /* a constant p unrolls the small loops */
    case 1: return recursions(1, k, value, a);
    case 2: return recursions(2, k, value, a);
    case 3: return recursions(3, k, value, a);
    case 4: return recursions(4, k, value, a);
    case 5: return recursions(5, k, value, a);
    case 6: return recursions(6, k, value, a);
    case 7: return recursions(7, k, value, a);
    case 8: return recursions(8, k, value, a);
    default: return recursions(p, k, value, a);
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
    int done = o->complete ? chandrasekhar(&k, value, a) : riccati(&k, value, a);
    if (!done) {
        matrix root = root_of(P, n, &a), shocks = new_matrix(&a, m->shocks + p, r);
        transpose(shocks, m->B, r, m->shocks);
        for (int j = 0; j < p; j++) row(shocks, m->shocks + j)[j] = measurement_sd[j];
        done = square_root(&k, root, shocks, m->shocks + p, value, a);
    }
    return done && isfinite(*value) ? DSGE_OK : DSGE_SINGULAR_FORECAST;
}

#endif
