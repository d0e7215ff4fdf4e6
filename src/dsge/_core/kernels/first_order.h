/* The first order solution x(t) = X [e(t); s(t-1)] of A x(t+1) + B x(t) + C x(t-1) + D e(t) = 0, block by block.
 *
 * Within a block, write the forward-looking variables as X0 s(t-1) + u(t), with X0 from the anchor. Then
 *     x(t) = E s(t-1) + F u(t+1) + H w(t),     [E F H] = -(B + A X0)^-1 [C A forcing],
 * where w holds the shocks and the earlier blocks' states. The anchor makes that matrix regular where B alone is
 * not. Doubling finds u's dependence on the block's own states, and a Sylvester equation its dependence on w.
 *
 * A function that returns a mask says in which lanes it succeeded. */
#ifndef DSGE_FIRST_ORDER_H
#define DSGE_FIRST_ORDER_H

#include "kernels/refinement.h"
#ifndef LANES
#include "kernels/unit_roots.h"
#endif

#define DOUBLING_RESIDUAL 1e-12
#define SQUARE(x) ((x) * (x))

/* system = [B + A X0 | -C | -A | -forcing]. */
static void assemble(const linear_model *m, span b, const double *X0, matrix system, arena a) {
    const dsge_dynamics *d = m->d;
    int *state_column = (int *)take_dirty(&a, b.s), lags = PAD(b.size), leads = lags + PAD(b.s);
    for (int v = b.first; v < b.last; v++)
        if (is_state(d, v)) state_column[d->states_before[v] - b.earlier] = v - b.first;
    for (int i = 0; i < b.size; i++) {
        number *to = row(system, i);
        for (int entry = d->row_start[b.first + i]; entry < d->row_start[b.first + i + 1]; entry++) {
            int v = d->entry_column[entry], kind = d->entry_kind[entry];
            number value = m->values[entry];
            if (kind == DSGE_SHOCK || v < b.first) {
                if (b.outside) add_entry(m, entry, -value, to + leads + PAD(b.f), b.outside);
            } else if (kind == DSGE_NOW) {
                to[v - b.first] += value;
            } else if (kind == DSGE_LAG) {
                to[lags + d->states_before[v] - b.earlier] = -value;
            } else {
                const double *guess = X0 + (ptrdiff_t)d->forwards_before[v] * d->states + b.earlier;
                for (int j = 0; j < b.s; j++) to[state_column[j]] += value * guess[j];
                if (b.f) to[leads + d->forwards_before[v] - d->forwards_before[b.first]] = -value;
            }
        }
    }
}

/* Copies the rows of `reduced` = [E | F | H] that give the block's states to `top`, and those of u to `bottom`. */
static void gather_rows(const dsge_dynamics *d, span b, const double *X0, matrix reduced, matrix top, matrix bottom) {
    int width = PAD(b.s) + PAD(b.f) + b.outside;
    for (int v = b.first, i = 0, j = 0; v < b.last; v++) {
        if (is_state(d, v)) copy_row(row(top, i++), row(reduced, v - b.first), width);
        if (!is_forward(d, v)) continue;
        copy_row(row(bottom, j), row(reduced, v - b.first), width);
        for (int c = 0; c < b.s; c++)
            row(bottom, j)[c] -= X0[(ptrdiff_t)d->forwards_before[v] * d->states + b.earlier + c];
        j++;
    }
}

/* Finds u's dependence X on the block's own states, at the left of `bottom`. With W = (I - Y X)^-1, the right part of
 * `system`, which was [E | Y | H], becomes W [E | Y | H], and W E is the block's own transition. */
static mask solve_own_states(span b, matrix system, matrix bottom, arena a) {
    int s = b.s, f = b.f, sp = PAD(s);
    matrix top = corner(system, 0, sp);
    if (!s || !f) return EVERY_LANE;
    mask solved = solve_quadratic(top, bottom, s, f, a);
    if (!any(solved)) return solved;
    multiply(system, SUBTRACT, corner(top, 0, sp), bottom, s, f, s);
    for (int i = 0; i < s; i++) row(system, i)[i] += 1;
    return solved & (solve(system, s, sp + PAD(f) + b.outside, a) > 0);
}

/* This test and the next each leave a margin, so that close calls go to QZ. */
static mask kept_roots_are_stable(matrix transition, int s, arena a) {
    mask stable = contracts(transition, s, 1 / (1 + 0.5 * DSGE_UNIT_ROOT), a);
#ifndef LANES
    stable = stable || roots_are_stable(transition, s, a);
#endif
    return stable;
}

/* The roots of N are the reciprocals of those that the solution leaves out. */
static mask other_roots_are_unstable(matrix N, int f, arena a) { return contracts(N, f, 1 + 2 * DSGE_UNIT_ROOT, a); }

/* u(t+1) as a function of [s(t-1); v(t+1); w(t)], where v is the part of u that the block's states do not drive. */
static matrix next_period(span b, matrix top, matrix bottom, arena *a) {
    matrix next = product(a, bottom, top, b.f, b.s, PAD(b.s) + PAD(b.f) + b.outside);
    for (int j = 0; j < b.f; j++) row(next, j)[PAD(b.s) + j] += 1;
    return next;
}

/* Solves for v = V w, the part of u that the earlier blocks drive, and adds its effect on u(t+1) to `next`. */
static mask solve_earlier_states(linear_model *m, span b, matrix bottom, matrix next, matrix N, arena a) {
    int f = b.f, sp = PAD(b.s), own = sp + PAD(f);
    matrix V = corner(bottom, 0, own + m->offset);
    multiply(V, ADD, corner(bottom, 0, sp), corner(next, 0, own + m->offset), f, f, b.earlier);
    mask solved = solve_sylvester(V, N, &m->powers, f, b.earlier, a);
    matrix ahead = product(&a, V, m->transition, f, b.earlier, b.outside);
    multiply(corner(next, 0, own), ADD, corner(next, 0, sp), ahead, f, f, b.outside);
    return solved;
}

/* Adds F u(t+1) to E and H in `reduced` = [E | F | H]. */
static void substitute(span b, matrix next, matrix reduced) {
    int own = PAD(b.s) + PAD(b.f);
    matrix F = corner(reduced, 0, PAD(b.s));
    multiply(reduced, ADD, F, next, b.size, b.f, b.s);
    multiply(corner(reduced, 0, own), ADD, F, corner(next, 0, own), b.size, b.f, b.outside);
}

/* Replaces u(t+1) in `reduced` by its solution. Fails unless it can prove that solution unique. */
static mask look_ahead(linear_model *m, span b, const double *X0, matrix reduced, arena a) {
    int s = b.s, f = b.f, sp = PAD(s), width = sp + PAD(f) + b.outside;
    matrix system = new_matrix(&a, s, sp + width), top = corner(system, 0, sp), bottom = new_matrix(&a, f, width);
    gather_rows(m->d, b, X0, reduced, top, bottom);
    mask solved = solve_own_states(b, system, bottom, a);
    if (any(solved)) solved &= kept_roots_are_stable(top, s, a);
    if (!f || !any(solved)) return solved;
    matrix next = next_period(b, top, bottom, &a);
    matrix N = product(&a, corner(bottom, 0, sp), corner(next, 0, sp), f, f, f);
    solved &= other_roots_are_unstable(N, f, a);
    if (!b.outside || !any(solved)) return solved;
    if (b.earlier) solved &= solve_earlier_states(m, b, bottom, next, N, a);
    substitute(b, next, reduced);
    return solved;
}

static void store_rules(linear_model *m, span b, matrix reduced) {
    for (int v = b.first; v < b.last; v++) {
        const number *from = row(reduced, v - b.first);
        number *to = row(m->rules, v);
        copy_row(to, from + PAD(b.s) + PAD(b.f), b.outside);
        for (int j = 0; j < b.s; j++) to[m->offset + b.earlier + j] = from[j];
    }
    follow_rules(m, b);
}

/* Whether the stored rules solve the block's equations, after any refinement. QZ's get a second chance by it. */
INLINE mask residual_is_small(linear_model *m, span b, mask solved, int from_qz, arena a) {
    number residual = squared_residual(m, b, a), most = constant(SQUARE(DSGE_ORDINARY_RULES));
    number size = 1 + norm2(corner(m->rules, b.first, 0), b.size, m->offset + b.earlier + b.s);
    solved &= size < 1e30;
    if (!from_qz) solved &= residual <= SQUARE(DOUBLING_RESIDUAL) * size;
    mask rough = solved & (residual > SQUARE(DSGE_ROUNDING_RESIDUAL) * choose(size < most, size, most));
    if (any(rough)) refine_rules(m, b, &rough, &residual, a);
    return solved & (residual <= SQUARE(DSGE_QZ_RESIDUAL) * size);
}

/* `exact` says that X0 is the solution already, as when it comes from QZ. */
static mask solve_block(linear_model *m, int first, int last, int needed, const double *X0, int exact, arena a) {
    const dsge_dynamics *d = m->d;
    span b = {first,
              last,
              last - first,
              d->states_before[first],
              d->states_before[last] - d->states_before[first],
              exact ? 0 : d->forwards_before[last] - d->forwards_before[first],
              0};
    b.outside = needed ? m->offset + PAD(b.earlier) : 0;
    int right_sides = PAD(b.s) + PAD(b.f) + b.outside;
    matrix system = new_matrix(&a, b.size, PAD(b.size) + right_sides), reduced = corner(system, 0, PAD(b.size));
    assemble(m, b, X0, system, a);
    mask solved = solve(system, b.size, right_sides, a) > (exact ? 1e-3 * DSGE_SINGULAR : 1e3 * DSGE_SINGULAR);
    if (any(solved) && !exact && (b.s || b.f)) solved &= look_ahead(m, b, X0, reduced, a);
    if (!needed || !any(solved)) return solved;
    store_rules(m, b, reduced);
    return residual_is_small(m, b, solved, exact, a);
}

/* False proves nothing: the blocks can be unstable or indeterminate one by one while the model is not. */
static mask solve_by_doubling(linear_model *m, arena a) {
    const dsge_dynamics *d = m->d;
    mask solved = EVERY_LANE;
    for (int b = 0; b < d->blocks && any(solved); b++)
        solved &= solve_block(m, d->block_start[b], d->block_start[b + 1], d->needed[b], d->anchor, 0, a);
    return solved;
}

#endif
