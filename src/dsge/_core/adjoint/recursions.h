/* The Chandrasekhar recursions backwards, in the symbols of kernels/chandrasekhar.h.
 *
 * A period applies a hyperbolic rotation, [K, U] -> [K+, (0; W)]. The likelihood depends on K K' and W W' alone, so
 * the rotation may be held constant, but for the part of its change that keeps that zero in place. That part acts as a
 * derivative by the zero itself, -L+^-T (K+_bar' W + K+' W_bar). Like K and U, their derivatives are stored transposed,
 * and the mean's rides along as one more row of U's. */
#ifndef DSGE_ADJOINT_RECURSIONS_H
#define DSGE_ADJOINT_RECURSIONS_H

#include "adjoint/periods.h"
#include "linalg/factors.h"

typedef struct {
    matrix K, U;                     /* the derivatives by these */
    matrix inverse, inverse_flipped; /* L^-1 and its transpose */
    matrix W, E, Y, small, crossed;  /* scratch */
} recursions_bar;

static void invert_factor(int p, const double *L, recursions_bar *b) {
    for (int i = 0; i < p; i++) {
        double reciprocal = 1 / L[i * p + i];
        for (int c = 0; c <= i; c += CHUNK) {
            vec sum = VEC_ZERO;
            for (int j = c; j < i; j++) sum -= L[i * p + j] * AT(row(b->inverse, j) + c);
            AT(row(b->inverse, i) + c) = sum * reciprocal;
        }
        row(b->inverse, i)[i] = reciprocal;
        for (int j = 0; j <= i; j++) row(b->inverse_flipped, j)[i] = row(b->inverse, i)[j];
    }
}

/* Back through U = A W, for the rows from `first` on. */
static void reverse_advance(const trail *t, int first, matrix W, recursions_bar *b, filter_bar *bar) {
    int p = t->p, n = t->n, rows = p + 1 - first;
    multiply(corner(b->W, first, p), SET, corner(b->U, first, 0), t->A, rows, p + n, n);
    multiply(bar->flipped, ADD, W, corner(b->U, first, 0), n, rows, p + n);
}

/* Back through the period's density and its update of the mean. For the rows from `first` on, the series' columns of
 * W_bar become the derivative by the rotation's zero, and in row p by the forecast. */
static void reverse_news(const trail *t, int first, fast_period kept, matrix K, int counted, recursions_bar *b) {
    int p = t->p, n = t->n, r = p + n, rows = p + 1 - first;
    double *mean_bar = row(b->W, p);
    multiply(corner(b->small, first, 0), SET, corner(b->W, first, p), K, rows, n, p);
    for (int j = 0; j < p; j++) row(b->small, p)[j] -= counted * kept.news[j];
    memset(mean_bar, 0, p * sizeof(double));
    multiply(corner(b->W, p, 0), SUBTRACT, corner(b->small, p, 0), b->inverse, 1, p, p);
    for (int j = 0; j < p; j++) {
        add_multiple(row(b->K, j), kept.news[j], mean_bar, r);
        add_multiple(row(b->K, j), -counted, row(b->inverse, j), p);
    }
}

/* Back through the rotation, to the K of the period `before` and this period's U. */
static void reverse_rotation(const trail *t, fast_period kept, fast_period before, recursions_bar *b) {
    int p = t->p, n = t->n, r = p + n;
    multiply(b->crossed, SET, corner(b->K, 0, p), kept.W, p, n, p);
    for (int i = 0; i < p; i++)
        for (int j = 0; j < p; j++) row(b->small, i)[j] += row(b->crossed, j)[i], row(b->W, i)[j] = 0;
    multiply(b->W, SUBTRACT, b->small, b->inverse, p, p, p);

    multiply(b->E, SET, kept.G, b->W, p, p, r);
    for (int j = 0; j < p; j++) add_multiple(row(b->K, j), -1, row(b->E, j), r);
    multiply(b->Y, SET, b->inverse_flipped, b->K, p, p, r);
    multiply(b->W, SUBTRACT, kept.V, b->Y, p, p, r);
    for (int i = 0; i < p; i++) {
        scale_row(row(b->E, i), -1, r);
        for (int j = 0; j < p; j++) row(b->small, i)[j] = j < i ? 0 : before.L[j * p + i];
    }
    multiply(b->E, ADD, b->small, b->Y, p, p, r);
    matrix spare = b->K;
    b->K = b->E, b->E = spare;
}

/* Back through fall' fall = P - P+, which stays of that rank. Gives the derivative by the difference. */
static shaped reverse_fall(const trail *t, matrix W_bar, arena *a) {
    int p = t->p, n = t->n, np = PAD(n);
    basis found = new_basis(a, p, n, 2 * np); /* orthonormal rows Q = C fall, with C W_bar carried along */
    double *x = take(a, 2 * np);
    shaped fall = part_of(a, t->fall, 0, 0, p, n), fall_bar = part_of(a, W_bar, 0, p, p, n);
    for (int i = 0; i < p; i++) {
        copy_row(x, row(fall.m, i), n), copy_row(x + np, row(fall_bar.m, i), n);
        extend_basis(&found, x, 0);
    }
    shaped Q = part_of(a, found.rows, 0, 0, found.count, n), carried = part_of(a, found.rows, 0, np, found.count, n);
    add_to(carried, -0.5, times(a, times_flipped(a, carried, Q), Q));
    shaped difference_bar = zeros(a, n, n);
    add_both_ways(difference_bar.m, 0, 0.5, flipped_times(a, Q, carried));
    return difference_bar;
}

/* Back through the first period's K = Y L^-T, and through P+ = M_ss - K K' if a fall was given. */
static void reverse_first_gain(const trail *t, fast_period kept, recursions_bar *b, matrix M_bar, shaped difference_bar,
                               arena a) {
    int p = t->p, n = t->n, r = p + n;
    shaped K = zeros(&a, r, p), K_bar = {b->K, p, r}, inverse = {b->inverse, p, p};
    for (int i = 0; i < p; i++) memcpy(row(K.m, i), kept.L + i * p, (i + 1) * sizeof(double));
    copy(corner(K.m, p, 0), kept.K, n, p);
    if (t->fall.at) {
        add_at(M_bar, p, p, -1, difference_bar);
        add_at(b->K, 0, p, 2, flipped_times(&a, rows_of(K, p, n), difference_bar));
    } else {
        add_at(b->K, 0, p, 1, part_of(&a, b->W, 0, p, p, n));
    }
    shaped Y_bar = flipped_times(&a, inverse, K_bar);
    add_both_ways(M_bar, 0, 0.5, Y_bar);
    add_both_ways(M_bar, 0, -0.25, times(&a, times(&a, Y_bar, K), inverse));
}

/* Back to the forecast of the recursions' first period. Returns what their fall adds to P_bar of the period before. */
static shaped reverse_recursions(const trail *t, const dsge_observations *o, filter_bar *bar, arena *a) {
    int p = t->p, n = t->n, r = p + n;
    recursions_bar b;
    b.K = new_matrix(a, p, r), b.E = new_matrix(a, p, r), b.Y = new_matrix(a, p, r);
    b.U = new_matrix(a, p + 1, r + 4), b.W = new_matrix(a, p + 1, r + 4);
    b.inverse = new_matrix(a, p, p), b.inverse_flipped = new_matrix(a, p, p);
    b.small = new_matrix(a, p + 1, p), b.crossed = new_matrix(a, p, p);
    for (int left = 1; left <= t->fast; left++) {
        int period = o->periods - left, first = left <= t->settled ? p : 0;
        fast_period kept = fast_period_at(t, left), gain = fast_period_at(t, MAX(left, t->settled + 1));
        if (left == 1 || left > t->settled + 1) invert_factor(p, gain.L, &b);
        reverse_advance(t, first, first ? (matrix){kept.W.at, 1} : kept.W, &b, bar);
        reverse_news(t, first, kept, gain.K, period >= o->presample, &b);
        for (int j = 0; j < p; j++) add_to_means(bar, period, j, row(b.W, p)[j]);
        if (left == t->fast) break;
        if (!first) reverse_rotation(t, kept, fast_period_at(t, left + 1), &b);
        matrix spare = b.U;
        b.U = b.W, b.W = spare;
    }
    copy(bar->mean, corner(b.W, p, 0), 1, r);
    shaped difference_bar = t->fall.at ? reverse_fall(t, b.W, a) : zeros(a, 0, 0);
    reverse_first_gain(t, fast_period_at(t, t->fast), &b, bar->joint, difference_bar, *a);
    return difference_bar;
}

#endif
