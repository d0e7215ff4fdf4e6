/* Back through the split of a transition matrix by its roots, in the symbols of kernels/unit_roots.h. */
#ifndef DSGE_ADJOINT_ROOTS_H
#define DSGE_ADJOINT_ROOTS_H

#include "adjoint/shaped.h"
#include "kernels/state_space.h"

/* Solves X Ls - Lu X = C in place, or with Ls and Lu transposed if `form` is 'T'. */
static int solve_between_roots(const root_split *split, char form, shaped C) {
    int s = split->stable, u = split->unit;
    return dsge_schur_sylvester(form, s, u, PAD(s + u), split->L.at, row(split->L, s) + s, C.m.at, (int)C.m.stride);
}

/* Back through L = Z T Z', adding to T_bar. Nothing may depend on the choice of rows of Z within each kind, so Z only
 * has to turn the kinds into each other, by as much as keeps the upper corner of L zero. Uses L_bar up. */
static int reverse_split(const root_split *split, shaped L_bar, shaped Z_bar, shaped T_bar, arena a) {
    int s = split->stable, u = split->unit, n = s + u;
    shaped Z = {split->Z, n, n}, L = {split->L, n, n}, turn = times_flipped(&a, Z_bar, Z);
    add_to(turn, 1, times_flipped(&a, L_bar, L));
    add_to(turn, 1, flipped_times(&a, L_bar, L));
    shaped X = part_of(&a, turn.m, s, 0, u, s);
    add_to(X, -1, flip(&a, part_of(&a, turn.m, 0, s, s, u)));
    if (!solve_between_roots(split, 'N', X)) return 0;
    add_at(L_bar.m, 0, s, -1, flip(&a, X));
    add_to(T_bar, 1, times(&a, flipped_times(&a, Z, L_bar), Z));
    return 1;
}

/* Back through drop_unit_roots, which made [C (I; X); Ls] of A, with C = A_y Z', and E N E' of N, with E = diag(I, Zs).
 * The derivatives by those become the derivatives by the A and N of the whole system `m`. */
static int reverse_dropping(const state_space *m, shaped *A_bar, shaped *N_bar, arena *a) {
    int p = m->series, n = m->states, r = p + n;
    root_split split;
    matrix found;
    if (!split_roots(corner(m->A, p, 0), n, &split, a) || !uncouple(&split, &found, a)) return 0;
    int s = split.stable, u = split.unit;
    shaped Z = {split.Z, n, n}, X = {found, u, s}, Ay = {m->A, p, n}, B = {m->B, r, m->shocks};
    shaped series_bar = rows_of(*A_bar, 0, p), C_bar = zeros(a, p, n), L_bar = zeros(a, n, n);
    add_to(C_bar, 1, series_bar), add_at(C_bar.m, 0, s, 1, times_flipped(a, series_bar, X));
    shaped Z_bar = flipped_times(a, C_bar, Ay);

    shaped coupling_bar = times(a, times_flipped(a, rows_of(Z, s, u), Ay), series_bar);
    if (!solve_between_roots(&split, 'T', coupling_bar)) return 0;
    add_to(L_bar, 1, rows_of(*A_bar, p, s)), add_to(L_bar, -1, flipped_times(a, X, coupling_bar));
    add_at(L_bar.m, s, 0, 1, coupling_bar), add_at(L_bar.m, s, s, 1, times_flipped(a, coupling_bar, X));

    shaped E = zeros(a, p + s, r);
    for (int j = 0; j < p; j++) row(E.m, j)[j] = 1;
    add_at(E.m, p, p, 1, rows_of(Z, 0, s));
    shaped half = times(a, *N_bar, E);
    add_to(Z_bar, 2, times_flipped(a, times(a, rows_of(half, p, s), B), rows_of(B, p, n)));
    *N_bar = flipped_times(a, E, half), *A_bar = zeros(a, r, n);
    add_to(*A_bar, 1, times(a, C_bar, Z));
    return reverse_split(&split, L_bar, Z_bar, rows_of(*A_bar, p, n), *a);
}

#endif
