/* One step of Newton's method on a block's rules X. Near a rank failure, doubling and QZ both lose digits that the
 * model has, and this brings them back. With the residuals R, the transition S, and G = B + A X_s, the step is
 *     dX = -G^-1 (R + A dX_s S),
 * whose rows for the forward-looking variables are a Sylvester equation. */
#ifndef DSGE_REFINEMENT_H
#define DSGE_REFINEMENT_H

#include "kernels/linear_model.h"

/* system = [G | -A], in the block's own columns. */
static void assemble_slopes(const linear_model *m, span b, matrix system) {
    const dsge_dynamics *d = m->d;
    for (int i = 0; i < b.size; i++) {
        number *to = row(system, i);
        for (int entry = d->row_start[b.first + i]; entry < d->row_start[b.first + i + 1]; entry++) {
            int v = d->entry_column[entry], kind = d->entry_kind[entry];
            if (kind == DSGE_NOW && v >= b.first) to[v - b.first] += m->values[entry];
            if (kind != DSGE_LEAD || v < b.first) continue;
            to[PAD(b.size) + d->forwards_before[v] - d->forwards_before[b.first]] = -m->values[entry];
            for (int u = b.first; u < b.last; u++)
                if (is_state(d, u))
                    to[u - b.first] += m->values[entry] * row(m->rules, v)[m->offset + d->states_before[u]];
        }
    }
}

/* Returns -dX, and takes from `found` the lanes that have none. */
static matrix newton_step_back(linear_model *m, span b, mask *found, arena *a) {
    const dsge_dynamics *d = m->d;
    int f = d->forwards_before[b.last] - d->forwards_before[b.first], known = b.earlier + b.s,
        width = m->offset + known;
    matrix system = new_matrix(a, b.size, PAD(b.size) + PAD(f) + width);
    matrix F = corner(system, 0, PAD(b.size)), step = corner(F, 0, PAD(f));
    arena local = *a;
    assemble_slopes(m, b, system);
    copy(step, residuals(m, b, &local), b.size, width);
    *found &= solve(system, b.size, PAD(f) + width, local) > 0;
    if (!f || !known || !any(*found)) return step;
    local = *a;
    matrix N = dirty_matrix(&local, f, f), V = dirty_matrix(&local, f, known);
    for (int v = b.first, j = 0; v < b.last; v++)
        if (is_forward(d, v))
            copy_row(row(N, j), row(F, v - b.first), f),
                copy_row(row(V, j++), row(step, v - b.first) + m->offset, known);
    *found &= solve_sylvester(V, N, &m->powers, f, known, local);
    multiply(step, ADD, F, product(&local, V, m->transition, f, known, width), b.size, f, width);
    return step;
}

/* Takes the step in the `wanted` lanes, and keeps it where it lowers the squared `residual`. */
static void refine_rules(linear_model *m, span b, mask *wanted, number *residual, arena a) {
    int width = m->offset + b.earlier + b.s;
    matrix rules = corner(m->rules, b.first, 0), kept = copied(&a, rules, b.size, width);
    matrix step = newton_step_back(m, b, wanted, &a);
    for (int i = 0; i < b.size; i++) add_multiple(row(rules, i), constant(-1), row(step, i), width);
    follow_rules(m, b);
    number after = squared_residual(m, b, a);
    mask better = *wanted & (after < *residual);
    *residual = choose(better, after, *residual);
    copy_where(NOT(better), rules, kept, b.size, width);
    follow_rules(m, b);
    forget_powers(&m->powers);
}

#endif
