/* The Lyapunov equation, by doubling. */
#ifndef DSGE_LYAPUNOV_H
#define DSGE_LYAPUNOV_H

#include "linalg/dense.h"

/* Solves P = T P T' + W in place of W. It gives up after `levels` doublings, or when a power of T passes `largest`. */
static int solve_lyapunov(matrix P, matrix T, int n, int levels, double largest, arena a) {
    matrix power = dirty_matrix(&a, n, n), next = dirty_matrix(&a, n, n), flipped = new_matrix(&a, n, n);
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
