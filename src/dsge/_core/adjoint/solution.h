/* From the rules back to the Jacobian's entries, by the implicit function theorem, however the rules were found.
 *
 * The rules X solve A X_s S + B X + [D C] = 0, where X_s are their columns on the states and S their rows for the
 * states, [R T]. With G = B + A X_s placed in the states' columns, the equations' multipliers are
 *     M = G^-T (X_bar - [0 V]),      V = A' M S' = A' G^-T X_bar S' - A' G^-T V T',
 * where V has a row for each forward-looking variable. That Sylvester equation is solved by doubling: the roots of
 * A' G^-T are the reciprocals of the unstable ones. */
#ifndef DSGE_ADJOINT_SOLUTION_H
#define DSGE_ADJOINT_SOLUTION_H

#include "adjoint/shaped.h"
#include "kernels/first_order.h"

#define SYLVESTER_LEVELS 60 /* QZ accepts a stable and an unstable root however close they are */

/* The variables whose rules the draw has. The equations, in block order, have the same numbers. */
typedef struct {
    int count, states, forwards;
    int *variable, *state, *forward; /* each is a list of variables */
    int *place, *forward_place;      /* by variable */
} solved_part;

static solved_part solved_variables(const dsge_dynamics *d, int all, arena *a) {
    solved_part x = {0};
    int **lists[] = {&x.variable, &x.state, &x.forward, &x.place, &x.forward_place};
    for (int i = 0; i < 5; i++) *lists[i] = (int *)take_dirty(a, d->variables / 2 + 1);
    for (int b = 0; b < d->blocks; b++)
        for (int v = d->block_start[b]; v < d->block_start[b + 1] && (all || d->needed[b]); v++) {
            x.place[v] = x.count, x.variable[x.count++] = v;
            if (is_state(d, v)) x.state[x.states++] = v;
            if (is_forward(d, v)) x.forward_place[v] = x.forwards, x.forward[x.forwards++] = v;
        }
    return x;
}

/* Solves V = C + N V T in place of C. One factor may grow while the other shrinks, so they are kept level. */
static int solve_by_squaring(shaped V, shaped N, shaped T, arena a) {
    int f = V.rows, n = V.columns;
    matrix left = copied(&a, N.m, f, f), right = copied(&a, T.m, n, n), half = new_matrix(&a, f, n);
    matrix next_left = new_matrix(&a, f, f), next_right = new_matrix(&a, n, n);
    for (int level = 0; level < SYLVESTER_LEVELS; level++) {
        double left_size = norm2(left, f, f), right_size = norm2(right, n, n), remaining = left_size * right_size;
        multiply(half, SET, V.m, right, f, n, n);
        multiply(V.m, ADD, left, half, f, f, n);
        if (!(remaining >= 1e-15)) return remaining < 1e-15; /* what is left out is its square */
        multiply(next_left, SET, left, left, f, f, f), multiply(next_right, SET, right, right, n, n, n);
        double balance = sqrt(right_size / left_size);
        for (int i = 0; i < f; i++) scale_row(row(next_left, i), balance, f);
        for (int i = 0; i < n; i++) scale_row(row(next_right, i), 1 / balance, n);
        copy(left, next_left, f, f), copy(right, next_right, n, n);
    }
    return 0;
}

/* Fills the left of `system` with G'. */
static void transposed_system(const linear_model *m, const solved_part *x, matrix system) {
    const dsge_dynamics *d = m->d;
    for (int i = 0; i < x->count; i++)
        for (int entry = d->row_start[x->variable[i]]; entry < d->row_start[x->variable[i] + 1]; entry++) {
            int v = d->entry_column[entry], kind = d->entry_kind[entry];
            if (kind == DSGE_NOW) row(system, x->place[v])[i] += m->values[entry];
            for (int s = 0; s < x->states && kind == DSGE_LEAD; s++)
                row(system, x->place[x->state[s]])[i] +=
                    m->values[entry] * row(m->rules, v)[m->offset + d->states_before[x->state[s]]];
        }
}

/* A' times rows that belong to the equations. */
static shaped through_leads(const linear_model *m, const solved_part *x, shaped by_equation, arena *a) {
    const dsge_dynamics *d = m->d;
    shaped result = zeros(a, x->forwards, by_equation.columns);
    for (int i = 0; i < x->count; i++)
        for (int entry = d->row_start[x->variable[i]]; entry < d->row_start[x->variable[i] + 1]; entry++)
            if (d->entry_kind[entry] == DSGE_LEAD)
                add_multiple(row(result.m, x->forward_place[d->entry_column[entry]]), m->values[entry],
                             row(by_equation.m, i), result.columns);
    return result;
}

/* Takes G^-T [0 V] from M, which was G^-T X_bar. `on_forwards` holds the forward-looking variables' columns of G^-T. */
static int allow_for_expectations(const linear_model *m, const solved_part *x, shaped M, shaped on_forwards, arena a) {
    const int *states_before = m->d->states_before;
    shaped S = zeros(&a, M.columns, x->states), T = zeros(&a, x->states, x->states); /* both transposed */
    for (int s = 0; s < x->states; s++)
        for (int j = 0; j < M.columns; j++) row(S.m, j)[s] = row(m->rules, x->state[s])[j];
    for (int s = 0; s < x->states; s++)
        add_multiple(row(T.m, s), -1, row(S.m, m->offset + states_before[x->state[s]]), x->states);
    shaped V = times(&a, through_leads(m, x, M, &a), S), N = through_leads(m, x, on_forwards, &a);
    if (!solve_by_squaring(V, N, T, a)) return 0;
    shaped effect = times(&a, on_forwards, V);
    for (int i = 0; i < x->count; i++)
        for (int s = 0; s < x->states; s++) row(M.m, i)[m->offset + states_before[x->state[s]]] -= row(effect.m, i)[s];
    return 1;
}

/* What an entry multiplies in its equation, weighted by that equation's multipliers. */
static double weighted_entry(const linear_model *m, int entry, const double *weights, int width) {
    const dsge_dynamics *d = m->d;
    int v = d->entry_column[entry];
    switch (d->entry_kind[entry]) {
    case DSGE_LEAD: return dot(weights, row(m->expected, d->forwards_before[v]), 0, width);
    case DSGE_NOW: return dot(weights, row(m->rules, v), 0, width);
    case DSGE_LAG: return weights[m->offset + d->states_before[v]];
    default: return weights[v];
    }
}

/* `all` says that every block has its rules, as after QZ. False if the rules have no derivative. */
static int reverse_solution(const linear_model *m, int all, matrix rules_bar, double *values_bar, arena a) {
    const dsge_dynamics *d = m->d;
    solved_part x = solved_variables(d, all, &a);
    int n = x.count, width = m->offset + d->states, right_sides = PAD(width) + x.forwards;
    matrix system = new_matrix(&a, n, PAD(n) + right_sides);
    shaped M = {corner(system, 0, PAD(n)), n, width}, on_forwards = {corner(M.m, 0, PAD(width)), n, x.forwards};
    transposed_system(m, &x, system);
    for (int i = 0; i < n; i++) copy_row(row(M.m, i), row(rules_bar, x.variable[i]), width);
    for (int j = 0; j < x.forwards; j++) row(on_forwards.m, x.place[x.forward[j]])[j] = 1;
    if (!(solve(system, n, right_sides, a) > 0) || !allow_for_expectations(m, &x, M, on_forwards, a)) return 0;
    for (int i = 0; i < n; i++)
        for (int entry = d->row_start[x.variable[i]]; entry < d->row_start[x.variable[i] + 1]; entry++)
            values_bar[entry] -= weighted_entry(m, entry, row(M.m, i), width);
    return 1;
}

#endif
