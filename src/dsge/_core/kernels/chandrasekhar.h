/* Chandrasekhar recursions (Morf, Sidhu and Kailath, 1974) in square-root form, for data without gaps.
 *
 * From a stationary start, the joint covariance falls by U U' in each period, and U = [V; W] has only p columns.
 * Let Y be that covariance's first p columns, F = L L' its top, and K = Y L^-T the gain. Then
 *     Y+ = Y - U V',      U+ = A (W - (K + K+) (L + L+)^-1 V),
 * the bracket being the hyperbolic rotation that takes [K, U] to [K+, 0]. Y, K and U are stored transposed, and the
 * mean rides along as one more row of U.
 *
 * The same holds once a diffuse start is resolved, as that is the limit of stationary ones. The first W, which is K
 * from a stationary start, must then be given as `fall`. */
#ifndef DSGE_CHANDRASEKHAR_H
#define DSGE_CHANDRASEKHAR_H

#include "kernels/filter.h"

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

INLINE int recursions(const int p, const filter *k, forecast start, const matrix *fall, double *value, arena a) {
    int n = k->n, width = PAD(p + n), settled = 0;
    matrix Y = new_matrix(&a, p, width), K = new_matrix(&a, p, width), G = new_matrix(&a, p, p);
    matrix U = new_matrix(&a, p + 1, width), W = new_matrix(&a, p + 1, width);
    double *L = take(&a, p * p), *before = take(&a, p * p), *unit = take(&a, p * p), *inverse = take(&a, p);
    double *floor = take(&a, p), *surprise = take(&a, p), *spill = take(&a, 4 * p), squares = 0;
    log_sum determinant = {0, 1};
    double reach = 1 + norm2(k->A, p + n, n); /* bounds the effect of a state on a series */
    copy(Y, start.joint, p, width);
    copy(corner(U, p, 0), start.mean, 1, width);
    for (int j = 0; j < p; j++) {
        floor[j] = CANCELLATION * k->own[j];
        if (fall) memcpy(row(U, j) + p, row(*fall, j), n * sizeof(double));
        else row(G, j)[j] = -1; /* so W starts as K */
    }
    for (int t = 0; t < k->periods; t++) {
        if (t == k->presample) determinant = (log_sum){0, 1}, squares = 0;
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
            settled = norm2(U, p, width) * largest * largest * reach < 1e-24;
        }
    }
    *value =
        -0.5 * ((k->periods - k->presample) * (p * LOG_2PI) + squares) + determinant.sum + log(determinant.product);
    return 1;
}

/* Finds p rows with fall' fall = P - P+, where P gave the joint covariance and P+ follows from it. False if none do. */
static int first_fall(const filter *k, matrix P, matrix joint, matrix *fall, arena *a) {
    int p = k->p, n = k->n, r = p + n;
    matrix M = copied(a, joint, r, r), difference = copied(a, P, n, n);
    double *whole = take(a, n), largest = 0;
    for (int j = 0; j < p; j++) {
        if (!(row(M, j)[j] > CANCELLATION * k->own[j])) return 0;
        for (int i = j + 1; i < r; i++) add_multiple(row(M, i), -row(M, j)[i] / row(M, j)[j], row(M, j), r);
    }
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) row(difference, i)[j] -= row(M, p + i)[p + j];
        whole[i] = row(P, i)[i] + row(joint, p + i)[p + i], largest = MAX(largest, whole[i]);
    }
    for (int i = 0; i < n; i++) whole[i] += 1e-14 * largest; /* a state that is known exactly holds only rounding */
    *fall = pivoted_root(difference, n, p, whole, 1e-14, a);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            if (!(row(difference, i)[j] * row(difference, i)[j] <= 1e-25 * whole[i] * whole[j])) return 0;
    return 1;
}

/* False if too many digits cancel. */
static int chandrasekhar(const filter *k, forecast start, const matrix *fall, double *value, arena a) {
    int p = k->p;
    switch (p) { /* a constant p unrolls the small loops */
    case 1: return recursions(1, k, start, fall, value, a);
    case 2: return recursions(2, k, start, fall, value, a);
    case 3: return recursions(3, k, start, fall, value, a);
    case 4: return recursions(4, k, start, fall, value, a);
    case 5: return recursions(5, k, start, fall, value, a);
    case 6: return recursions(6, k, start, fall, value, a);
    case 7: return recursions(7, k, start, fall, value, a);
    case 8: return recursions(8, k, start, fall, value, a);
    default: return recursions(p, k, start, fall, value, a);
    }
}

#endif
