/* Doubling: each step covers twice as many periods as the last, so convergence is quadratic.
 * Each function says in which lanes it succeeded, and a lane's result is fixed at the step where it converges. */
#ifndef DSGE_DOUBLING_H
#define DSGE_DOUBLING_H

#include "linalg/dense.h"

#define LEVELS 26 /* 2^25 periods tell a root of 1 - 1e-6 from one */

/* Proves that factor * m has a spectral radius below one, by finding a power of it whose norm is. */
KERNEL mask contracts(matrix m, int n, double factor, arena a) {
    if (n <= 1) return n ? magnitude(m.at[0]) * factor < 1 : EVERY_LANE;
    matrix power = new_matrix(&a, n, n), next = dirty_matrix(&a, n, n);
    mask going = EVERY_LANE, proved = NO_LANE;
    for (int i = 0; i < n; i++) add_multiple(row(power, i), constant(factor), row(m, i), n);
    for (int level = 0; level < LEVELS + 4; level++) {
        number size = norm2(power, n, n);
        proved |= going & (size < 0.9);
        going &= (size >= 0.9) & (size < 1e24);
        if (!any(going)) break;
        multiply(next, SET, power, power, n, n, n);
        matrix spare = power;
        power = next, next = spare;
    }
    return proved;
}

/* The stable solution u(t) = X s(t-1) of
 *     s(t) = E s(t-1) + Y u(t+1)     (s states)
 *     u(t) = X s(t-1) + F u(t+1)     (f forward-looking variables).
 * Joining two spans of k periods gives the same form over 2k periods, with W = (I - Y X)^-1:
 *     E <- E W E,   Y <- Y + E W Y F,   X <- X + F X W E,   F <- F F + F X W Y F.
 * `top` is [E | Y] and `bottom` is [X | F]; X is returned in place. */
KERNEL mask solve_quadratic(matrix top, matrix bottom, int s, int f, arena a) {
    int sp = PAD(s), width = sp + PAD(f);
    matrix upper = dirty_matrix(&a, s, width), lower = dirty_matrix(&a, f, width),
           system = dirty_matrix(&a, s, sp + width);
    matrix new_upper = dirty_matrix(&a, s, width), new_lower = dirty_matrix(&a, f, width),
           scratch = dirty_matrix(&a, s, width);
    mask going = EVERY_LANE, converged = NO_LANE;
    copy(upper, top, s, width);
    copy(lower, bottom, f, width);
    for (int level = 0; level < LEVELS; level++) {
        matrix Y = corner(upper, 0, sp), F = corner(lower, 0, sp), solved = corner(system, 0, sp);
        number remaining = norm2(upper, s, s) * norm2(F, f, f) * norm2(lower, f, s);
        mask arrived = going & (remaining < 1e-30);
        copy_where(arrived, bottom, lower, f, s);
        converged |= arrived, going &= NOT(arrived) & (remaining < 1e200);
        if (!any(going)) break;
        multiply(scratch, SET, Y, lower, s, f, width);   /* [Y X | Y F] */
        multiply(new_lower, SET, F, lower, f, f, width); /* [F X | F F] */
        for (int i = 0; i < s; i++) {
            for (int j = 0; j < sp; j += CHUNK) AT(row(system, i) + j) = -AT(row(scratch, i) + j);
            copy_row(row(solved, i), row(upper, i), s);
            copy_row(row(solved, i) + sp, row(scratch, i) + sp, f);
            row(system, i)[i] += 1;
        }
        going &= solve(system, s, width, a) > 0; /* [W E | W Y F] */
        multiply(new_upper, SET, upper, solved, s, s, width);
        for (int i = 0; i < s; i++) add_multiple(row(new_upper, i) + sp, constant(1), row(Y, i), f);
        copy(F, corner(new_lower, 0, sp), f, f);
        multiply(lower, ADD, new_lower, solved, f, s, width);
        matrix spare = upper;
        upper = new_upper, new_upper = spare;
    }
    return converged;
}

/* T, T^2, T^4, ... of a block lower triangular T whose rows become known block by block. */
typedef struct {
    matrix level[LEVELS];
    int rows[LEVELS];
    number size[LEVELS];
} powers;

INLINE void forget_powers(powers *p) {
    for (int level = 0; level < LEVELS; level++) p->rows[level] = 0, p->size[level] = constant(0);
}

static matrix power_of(powers *p, int level, int rows) {
    matrix m = p->level[level];
    int have = p->rows[level];
    if (have < rows) {
        if (level > 0) {
            matrix root = power_of(p, level - 1, rows);
            memset(row(m, have), 0, (rows - have) * m.stride * sizeof(number));
            multiply(corner(m, have, 0), SET, corner(root, have, 0), root, rows - have, rows, rows);
        }
        /* Row by row, so that the sum is the same however many were known before, which other lanes decide. */
        for (int i = have; i < rows; i++) p->size[level] += dot(row(m, i), row(m, i), 0, rows);
        p->rows[level] = rows;
    }
    return m;
}

/* Solves V = C + N V T in place of C, which is f x n: V = sum over k of N^k C T^k. */
KERNEL mask solve_sylvester(matrix V, matrix N, powers *T, int f, int n, arena a) {
    matrix left = dirty_matrix(&a, f, f), next = dirty_matrix(&a, f, f), half = dirty_matrix(&a, f, n);
    mask going = EVERY_LANE, converged = NO_LANE;
    copy(left, N, f, f);
    for (int level = 0; level < LEVELS; level++) {
        matrix right = power_of(T, level, n);
        number remaining = norm2(left, f, f) * T->size[level];
        multiply(half, SET, V, right, f, n, n);
        multiply(V, ADD, left, half, f, f, n);
        converged |= going & (remaining < 1e-15); /* what is left out is its square */
        mask stopped = going & NOT(remaining >= 1e-15);
        going &= NOT(stopped);
        if (!any(going)) break;
        multiply(next, SET, left, left, f, f, f);
        clear_where(stopped, next, f, f);
        matrix spare = left;
        left = next, next = spare;
    }
    return converged;
}

#endif
