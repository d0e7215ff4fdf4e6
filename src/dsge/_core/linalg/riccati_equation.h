/* The filter's algebraic Riccati equation, by doubling (Anderson, 1978). */
#ifndef DSGE_RICCATI_EQUATION_H
#define DSGE_RICCATI_EQUATION_H

#include "linalg/dense.h"

#define RICCATI_LEVELS 20

/* The sum of |x y| over the entries. For a covariance and an information matrix it has no units. */
KERNEL number overlap(matrix x, matrix y, int n) {
    number sum = constant(0);
    for (int i = 0; i < n; i++) {
        number part = constant(0);
        for (int j = 0; j < n; j++) part += magnitude(row(x, i)[j] * row(y, i)[j]);
        sum += part;
    }
    return sum;
}

KERNEL void make_symmetric(matrix m, int n) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++) row(m, i)[j] = row(m, j)[i] = (row(m, i)[j] + row(m, j)[i]) / 2;
}

/* Solves P = Q + T (I + P J)^-1 P T' in place of Q, as far as J can ever see P. With W = (I + Q J)^-1, a span of
 * periods that is twice as long has
 *     T <- T W T,      Q <- Q + T W Q T',      J <- J + T' J W T.
 * The caller must check the result: a slow root that has hardly begun to show can pass for convergence. */
KERNEL mask solve_riccati_equation(matrix P, matrix transition, matrix information, int n, arena a) {
    int np = PAD(n);
    matrix T = copied(&a, transition, n, n), Q = copied(&a, P, n, n), J = copied(&a, information, n, n);
    matrix system = dirty_matrix(&a, n, 3 * np), solved = corner(system, 0, np), next = dirty_matrix(&a, n, 2 * np);
    matrix flipped = new_matrix(&a, n, n), rise = dirty_matrix(&a, n, n), half = dirty_matrix(&a, n, n);
    mask going = EVERY_LANE, converged = NO_LANE;
    number last = constant(0);
    for (int level = 0; level < RICCATI_LEVELS && any(going); level++) {
        multiply(system, SET, Q, J, n, n, n);
        for (int i = 0; i < n; i++) row(system, i)[i] += 1;
        copy(solved, T, n, n), copy(corner(solved, 0, np), Q, n, n);
        going &= solve(system, n, 2 * np, a) > 0;
        transpose(flipped, T, n, n);
        multiply(next, SET, T, solved, n, n, 2 * np);
        multiply(rise, SET, corner(next, 0, np), flipped, n, n, n);
        multiply(half, SET, J, solved, n, n, n);
        multiply(J, ADD, flipped, half, n, n, n);
        copy(T, next, n, n);
        for (int i = 0; i < n; i++) add_multiple(row(Q, i), constant(1), row(rise, i), n);
        number change = overlap(rise, J, n);
        mask arrived = going & ((change < 1e-14 * (1 << level)) | ((change < 1e-7) & (change < 1e-3 * last)));
        if (2 << level <= n) arrived = NO_LANE; /* a shock may take n periods to reach a series */
        copy_where(arrived, P, Q, n, n);
        converged |= arrived, going &= NOT(arrived) & (change < 1e30), last = change;
    }
    make_symmetric(P, n);
    return converged;
}

#endif
