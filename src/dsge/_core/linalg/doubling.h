/* Doubling: each step covers twice as many periods as the last, so convergence is quadratic. */
#ifndef DSGE_DOUBLING_H
#define DSGE_DOUBLING_H

#include "linalg/dense.h"

#define LEVELS 26 /* 2^25 periods tell a root of 1 - 1e-6 from one */

/* Proves that factor * m has a spectral radius below one, by finding a power of it whose norm is. */
static int contracts(matrix m, int n, double factor, arena a) {
    if (n <= 1) return n == 0 || fabs(m.at[0]) * factor < 1;
    matrix power = new_matrix(&a, n, n), next = new_matrix(&a, n, n);
    for (int i = 0; i < n; i++) add_multiple(row(power, i), factor, row(m, i), n);
    for (int level = 0; level < LEVELS + 4; level++) {
        double size = norm2(power, n, n);
        if (!(size >= 0.9 && size < 1e24)) return size < 0.9;
        multiply(next, SET, power, power, n, n, n);
        matrix spare = power;
        power = next, next = spare;
    }
    return 0;
}

/* The stable solution u(t) = X s(t-1) of
 *     s(t) = E s(t-1) + Y u(t+1)     (s states)
 *     u(t) = X s(t-1) + F u(t+1)     (f forward-looking variables).
 * Joining two spans of k periods gives the same form over 2k periods, with W = (I - Y X)^-1:
 *     E <- E W E,   Y <- Y + E W Y F,   X <- X + F X W E,   F <- F F + F X W Y F.
 * `top` is [E | Y] and `bottom` is [X | F]; X is returned in place. */
static int solve_quadratic(matrix top, matrix bottom, int s, int f, arena a) {
    int sp = PAD(s), width = sp + PAD(f);
    matrix upper = new_matrix(&a, s, width), lower = new_matrix(&a, f, width), system = new_matrix(&a, s, sp + width);
    matrix new_upper = new_matrix(&a, s, width), new_lower = new_matrix(&a, f, width),
           scratch = new_matrix(&a, s, width);
    copy(upper, top, s, width);
    copy(lower, bottom, f, width);
    for (int level = 0; level < LEVELS; level++) {
        matrix Y = corner(upper, 0, sp), F = corner(lower, 0, sp), solved = corner(system, 0, sp);
        double remaining = norm2(upper, s, s) * norm2(F, f, f) * norm2(lower, f, s);
        if (!(remaining < 1e200)) return 0;
        if (remaining < 1e-30) {
            copy(bottom, lower, f, s);
            return 1;
        }
        multiply(scratch, SET, Y, lower, s, f, width);   /* [Y X | Y F] */
        multiply(new_lower, SET, F, lower, f, f, width); /* [F X | F F] */
        for (int i = 0; i < s; i++) {
            for (int j = 0; j < sp; j += LANES) AT(row(system, i) + j) = -AT(row(scratch, i) + j);
            copy_row(row(solved, i), row(upper, i), s);
            copy_row(row(solved, i) + sp, row(scratch, i) + sp, f);
            row(system, i)[i] += 1;
        }
        if (!(solve(system, s, width, a) > 0)) return 0; /* [W E | W Y F] */
        multiply(new_upper, SET, upper, solved, s, s, width);
        for (int i = 0; i < s; i++) add_multiple(row(new_upper, i) + sp, 1, row(Y, i), f);
        copy(F, corner(new_lower, 0, sp), f, f);
        multiply(lower, ADD, new_lower, solved, f, s, width);
        matrix spare = upper;
        upper = new_upper, new_upper = spare;
    }
    return 0;
}

/* T, T^2, T^4, ... of a block lower triangular T whose rows become known block by block. */
typedef struct {
    matrix level[LEVELS];
    int rows[LEVELS];
    double size[LEVELS];
} powers;

static matrix power_of(powers *p, int level, int rows) {
    matrix m = p->level[level];
    int have = p->rows[level];
    if (have < rows) {
        if (level > 0) {
            matrix root = power_of(p, level - 1, rows);
            memset(row(m, have), 0, (rows - have) * m.stride * sizeof(double));
            multiply(corner(m, have, 0), SET, corner(root, have, 0), root, rows - have, rows, rows);
        }
        p->size[level] += norm2(corner(m, have, 0), rows - have, rows);
        p->rows[level] = rows;
    }
    return m;
}

/* Solves V = C + N V T in place of C, which is f x n: V = sum over k of N^k C T^k. */
static int solve_sylvester(matrix V, matrix N, powers *T, int f, int n, arena a) {
    matrix left = new_matrix(&a, f, f), next = new_matrix(&a, f, f), half = new_matrix(&a, f, n);
    copy(left, N, f, f);
    for (int level = 0; level < LEVELS; level++) {
        matrix right = power_of(T, level, n);
        double remaining = norm2(left, f, f) * T->size[level];
        multiply(half, SET, V, right, f, n, n);
        multiply(V, ADD, left, half, f, f, n);
        if (!(remaining >= 1e-15)) return remaining < 1e-15; /* what is left out is its square */
        multiply(next, SET, left, left, f, f, f);
        matrix spare = left;
        left = next, next = spare;
    }
    return 0;
}

/* Solves P = T P T' + W in place of W. It gives up after `levels` doublings, or when a power of T passes `largest`. */
static int solve_lyapunov(matrix P, matrix T, int n, int levels, double largest, arena a) {
    matrix power = new_matrix(&a, n, n), next = new_matrix(&a, n, n), flipped = new_matrix(&a, n, n);
    copy(power, T, n, n);
    for (int level = 0; level <= levels; level++) {
        double remaining = norm2(power, n, n);
        if (!(remaining < largest * largest)) return 0;
        transpose(flipped, power, n, n);
        multiply(next, SET, power, P, n, n, n);
        multiply(P, ADD, next, flipped, n, n, n);
        if (remaining < 1e-9) return 1;
        multiply(next, SET, power, power, n, n, n);
        matrix spare = power;
        power = next, next = spare;
    }
    return 0;
}

#endif
