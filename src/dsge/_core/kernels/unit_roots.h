/* The unit roots of a transition matrix T, by its real Schur form. solve/perturbation/unit_roots.py is the plain route.
 *
 * LAPACK reads T by columns, so the form comes out lower triangular: Z T Z' = [Ls 0; Lus Lu], with the unit roots last.
 * The last rows of Z then span their invariant subspace, and the first rows give coordinates that move by Ls alone. */
#ifndef DSGE_UNIT_ROOTS_H
#define DSGE_UNIT_ROOTS_H

#include "core.h"
#include "linalg/dense.h"
#include "linalg/lapack.h"

typedef struct {
    int stable, unit; /* how many roots of each kind */
    matrix Z, L;
    double negligible; /* a relative loading on the unit roots that counts as none */
} root_split;

/* Puts the Schur form in place of L, and the moduli of its roots in `moduli`. */
static int schur_form(matrix L, matrix Z, int n, double *moduli, arena a) {
    double *imaginary = take(&a, n);
    if (!dsge_schur(n, PAD(n), L.at, Z.at, moduli, imaginary, take(&a, DSGE_SCHUR_WORK(n)))) return 0;
    dsge_gather_roots(n, moduli, imaginary);
    for (int i = 0; i < n; i++) moduli[i] = hypot(moduli[i], imaginary[i]);
    return 1;
}

/* For repeated unit roots, whose powers grow for too long for `contracts` to see that they are not explosive. */
static int roots_are_stable(matrix T, int n, arena a) {
    matrix L = copied(&a, T, n, n), Z = new_matrix(&a, n, n);
    double *moduli = take(&a, n);
    if (!isfinite(norm2(L, n, n)) || !schur_form(L, Z, n, moduli, a)) return 0;
    for (int i = 0; i < n; i++)
        if (!(moduli[i] <= 1 + 0.5 * DSGE_UNIT_ROOT)) return 0;
    return 1;
}

static int split_roots(matrix T, int n, root_split *split, arena *a) {
    *split = (root_split){0, 0, new_matrix(a, n, n), copied(a, T, n, n), dsge_negligible_loading(0)};
    if (!n) return 1;
    arena local = *a;
    double *moduli = take(&local, n), gap = 0;
    int *first = (int *)take(&local, n);
    if (!isfinite(norm2(split->L, n, n)) || !schur_form(split->L, split->Z, n, moduli, local)) return 0;
    for (int i = 0; i < n; i++)
        if (!(first[i] = moduli[i] <= DSGE_STATIONARY)) gap = MAX(gap, fabs(moduli[i] - 1));
    double *work = take(&local, DSGE_SCHUR_WORK(n));
    if (!dsge_order_schur(n, PAD(n), first, split->L.at, split->Z.at, &split->stable, work)) return 0;
    split->unit = n - split->stable, split->negligible = dsge_negligible_loading(MIN(gap, DSGE_UNIT_ROOT));
    return 1;
}

/* Solves X Ls - Lu X = Lus. The unit coordinates less X times the stable ones then move by Lu alone. */
static int uncouple(const root_split *split, matrix *X, arena *a) {
    int s = split->stable, u = split->unit;
    *X = copied(a, corner(split->L, s, 0), u, s);
    return dsge_schur_sylvester('N', s, u, PAD(s + u), split->L.at, row(split->L, s) + s, X->at, PAD(s));
}

#endif
