/* A system [y(t); s(t)] = A s(t-1) + B e(t), with e standard normal, and its stationary distribution. */
#ifndef DSGE_STATE_SPACE_H
#define DSGE_STATE_SPACE_H

#include "kernels/unit_roots.h"
#include "linalg/factors.h"
#include "linalg/lyapunov.h"

/* Powers that vanish within 2^23 periods prove every root below DSGE_STATIONARY, unless they first grew so large that
 * rounding took over. Roots that are known to be below it may need longer. */
#define PROVING_LEVELS 23
#define PROVING_GROWTH 1e6
#define STABLE_LEVELS 32

typedef struct {
    int series, states, shocks;
    matrix A, B;               /* the rows of y, then the rows of s, which is well scaled */
    const double *units;       /* by series: its typical size */
    const double *shock_sizes; /* by shock: the size of its effect on well-scaled variables */
} state_space;

/* The covariance of s(t) = T s(t-1) + B e(t), for a T whose roots are all known to be stationary. */
static int stable_covariance(matrix P, matrix T, matrix B, int n, int shocks, arena a) {
    add_outer(P, B, n, shocks, a);
    return solve_lyapunov(P, T, n, STABLE_LEVELS, 1e100, a);
}

/* What a series' loading on a unit root is measured against. */
static double loading_scale(const double *on_states, int n, double units) {
    return MAX(sqrt(dot(on_states, on_states, 0, n)), DSGE_SMALLEST_LOADING * units);
}

/* Marks the series that a shock moves through the unit roots: those with loading Lu^k excited != 0 for some k. */
static void mark_wandering(const state_space *m, const root_split *split, matrix loading, matrix excited, int *wanders,
                           arena a) {
    int p = m->series, u = split->unit, k = m->shocks;
    matrix effect = new_matrix(&a, p, k), next = new_matrix(&a, u, k);
    for (int power = 0; power < u; power++) {
        multiply(effect, SET, loading, excited, p, u, k);
        for (int i = 0; i < p; i++) {
            double none = split->negligible * loading_scale(row(m->A, i), m->states, m->units[i]);
            for (int j = 0; j < k; j++) wanders[i] |= !(fabs(row(effect, i)[j]) <= none * m->shock_sizes[j]);
        }
        multiply(next, SET, corner(split->L, split->stable, split->stable), excited, u, u, k);
        copy(excited, next, u, k);
    }
}

/* Replaces the system by its stationary part. That changes no series but those which it marks in `wanders`. */
static int drop_unit_roots(state_space *m, int *wanders, arena *a) {
    int p = m->series, n = m->states, k = m->shocks;
    root_split split;
    matrix X;
    if (!split_roots(corner(m->A, p, 0), n, &split, a) || !uncouple(&split, &X, a)) return 0;
    int s = split.stable, u = split.unit;
    matrix A = new_matrix(a, p + s, s), B = new_matrix(a, p + s, k);
    arena local = *a;
    matrix C = product(&local, m->A, transposed(&local, split.Z, n, n), p, n, n), loading = corner(C, 0, s);
    matrix impact = product(&local, split.Z, corner(m->B, p, 0), n, n, k), excited = corner(impact, s, 0);
    multiply(excited, SUBTRACT, X, impact, u, s, k);
    mark_wandering(m, &split, loading, excited, wanders, local);
    for (int i = 0; i < p + s; i++) memcpy(row(A, i), i < p ? row(C, i) : row(split.L, i - p), s * sizeof(double));
    multiply(A, ADD, loading, X, p, u, s);
    copy(B, m->B, p, k);
    copy(corner(B, p, 0), impact, s, k);
    m->states = s, m->A = A, m->B = B;
    return 1;
}

/* The covariance P of s, after any unit roots are dropped from the system. False if it cannot be computed. */
static int stationary_covariance(state_space *m, matrix *P, int *wanders, arena *a) {
    int p = m->series;
    *P = new_matrix(a, m->states, m->states);
    add_outer(*P, corner(m->B, p, 0), m->states, m->shocks, *a);
    if (solve_lyapunov(*P, corner(m->A, p, 0), m->states, PROVING_LEVELS, PROVING_GROWTH, *a)) return 1;
    if (!drop_unit_roots(m, wanders, a)) return 0;
    *P = new_matrix(a, m->states, m->states);
    return stable_covariance(*P, corner(m->A, p, 0), corner(m->B, p, 0), m->states, m->shocks, *a);
}

#endif
