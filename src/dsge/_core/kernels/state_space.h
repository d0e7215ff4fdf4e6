/* A system [y(t); s(t)] = A s(t-1) + B e(t), with e standard normal, and its stationary distribution. */
#ifndef DSGE_STATE_SPACE_H
#define DSGE_STATE_SPACE_H

#include "linalg/doubling.h"

typedef struct {
    int series, states, shocks;
    matrix A, B; /* the rows of y, then the rows of s */
} state_space;

/* The lower Cholesky factor, in place, of a matrix that may be singular. False if it is not a covariance. */
static int factor_covariance(matrix m, int n) {
    for (int j = 0; j < n; j++) {
        double variance = row(m, j)[j], pivot = 0;
        for (int i = j; i < n; i++) {
            double left = row(m, i)[j];
            for (int k = 0; k < j; k++) left -= row(m, i)[k] * row(m, j)[k];
            if (i == j) {
                if (!(left >= -1e-10 * variance && left < INFINITY)) return 0;
                row(m, j)[j] = pivot = left > 1e-14 * variance ? sqrt(left) : 0;
            } else {
                if (pivot == 0 && !(left * left <= 1e-12 * variance * row(m, i)[i])) return 0;
                row(m, i)[j] = pivot > 0 ? left / pivot : 0;
                row(m, j)[i] = 0;
            }
        }
    }
    return 1;
}

/* Adds m m' to `sum`, for m of rows x columns. */
static void add_outer(matrix sum, matrix m, int rows, int columns, arena a) {
    matrix flipped = new_matrix(&a, columns, rows);
    transpose(flipped, m, rows, columns);
    multiply(sum, ADD, m, flipped, rows, columns, rows);
}

static int try_stationary(const state_space *m, matrix P, matrix limit, arena a) {
    memset(P.at, 0, m->states * P.stride * sizeof(double));
    add_outer(P, corner(m->B, m->series, 0), m->states, m->shocks, a);
    return solve_lyapunov(P, corner(m->A, m->series, 0), m->states, limit, a);
}

/* The covariance P of s. Unit roots are first projected out of the states, which changes no series that is free of
 * them, such as a growth rate. `wanders` is set to 1 for each of the other series. Returns how many there are. */
static int stationary_covariance(state_space *m, matrix P, double *wanders, arena a) {
    int n = m->states, count = 0;
    matrix limit = new_matrix(&a, n, n);
    if (try_stationary(m, P, limit, a)) return 0;

    matrix loading = new_matrix(&a, m->series, n), removed = new_matrix(&a, n, MAX(n, m->shocks));
    multiply(loading, SET, m->A, limit, m->series, n, n);
    double size = norm2(limit, n, n);
    for (int i = 0; i < m->series; i++)
        count +=
            (int)(wanders[i] = !(norm2(corner(loading, i, 0), 1, n) <= 1e-16 * size * norm2(corner(m->A, i, 0), 1, n)));
    for (int part = 0; part < 2; part++) {
        matrix rows = corner(part ? m->B : m->A, m->series, 0);
        int columns = part ? m->shocks : n;
        multiply(removed, SET, limit, rows, n, n, columns);
        for (int i = 0; i < n; i++) add_multiple(row(rows, i), -1, row(removed, i), columns);
    }
    if (size < 1e12 && try_stationary(m, P, limit, a)) return count;
    for (int i = 0; i < m->series; i++) wanders[i] = 1;
    return m->series;
}

#endif
