/* The diffuse start: an infinite variance along the unit roots' invariant subspace, and the stationary distribution
 * across it.
 *
 * The infinite part is the orthogonal projector on that subspace in the first period, among all the model's states in
 * the solution's units. With `diffuse_on_observed`, it is among the states and the observed variables together. */
#ifndef DSGE_DIFFUSE_H
#define DSGE_DIFFUSE_H

#include "kernels/observation.h"
#include "kernels/square_root.h"

typedef struct {
    matrix finite; /* a factor of the joint covariance that the stable roots carry into the first period */
    int rows;
    diffuse_part part;
} diffuse_start;

/* The directions among the unit roots' coordinates that some series shows, now or later. */
static basis visible_directions(const root_split *split, const diffuse_part *part, int p, arena *a) {
    int u = split->unit;
    basis seen = new_basis(a, u, u, u);
    matrix loading = transposed(a, part->scaled, u, p), next = new_matrix(a, 1, u);
    matrix Lu = copied(a, corner(split->L, split->stable, split->stable), u, u);
    for (int j = 0; j < p; j++) extend_basis(&seen, row(loading, j), part->negligible[j]);
    for (int i = 0; i < seen.count; i++) {
        multiply(next, SET, corner(seen.rows, i, 0), Lu, 1, u, u);
        extend_basis(&seen, next.at, split->negligible);
    }
    return seen;
}

/* Projects the unit roots that no series ever shows out of the filter's states. That changes no series, and keeps the
 * covariance from growing for ever, which the Chandrasekhar recursions could not follow. */
static void drop_hidden_roots(state_space *m, basis seen, diffuse_start *start, arena a) {
    int p = m->series, n = m->states, u = seen.most, visible = seen.count;
    matrix axis = new_matrix(&a, u, u), on_states = copied(&a, corner(start->part.scaled, 0, p), u, n);
    for (int i = 0; i < u; i++) row(axis, i)[i] = 1, extend_basis(&seen, row(axis, i), 0.5 / sqrt(u));
    matrix directions = product(&a, corner(seen.rows, visible, 0), on_states, seen.count - visible, u, n);
    basis hidden = new_basis(&a, n, n, n);
    for (int i = 0; i < seen.count - visible; i++) extend_basis(&hidden, row(directions, i), 1e-3);
    int h = hidden.count;
    matrix back = transposed(&a, hidden.rows, h, n), T = corner(m->A, p, 0), B = corner(m->B, p, 0);
    multiply(T, SUBTRACT, back, product(&a, hidden.rows, T, h, n, n), n, h, n);
    multiply(B, SUBTRACT, back, product(&a, hidden.rows, B, h, n, m->shocks), n, h, m->shocks);
    matrix on_joint = new_matrix(&a, h, p + n), parts[] = {start->finite, start->part.W};
    for (int i = 0; i < h; i++) memcpy(row(on_joint, i) + p, row(hidden.rows, i), n * sizeof(double));
    for (int i = 0; i < 2; i++) {
        int rows = i ? u : start->rows;
        multiply(parts[i], SUBTRACT, product(&a, corner(parts[i], 0, p), back, rows, n, h), on_joint, rows, h, p + n);
    }
}

/* Recombines the rows of `scaled`, which `moved` gives on all the states, to be orthonormal in the solution's units. */
static matrix in_solution_units(const dsge_pipeline *pipeline, const draw *w, matrix moved, matrix scaled, int u, int r,
                                arena *a) {
    const dsge_dynamics *d = pipeline->dynamics;
    const dsge_observations *o = pipeline->observations;
    int measured = PAD(d->states + o->series);
    basis b = new_basis(a, u, measured, measured + r);
    double *x = take(a, measured + PAD(r));
    for (int i = 0; i < u; i++) {
        for (int v = 0; v < d->variables; v++)
            if (is_state(d, v)) x[d->states_before[v]] = row(moved, i)[d->states_before[v]] * w->units[v];
        for (int j = 0; j < o->series && o->diffuse_on_observed; j++)
            if (!is_state(d, o->observed[j])) x[d->states + j] = row(scaled, i)[j];
        copy_row(x + measured, row(scaled, i), r);
        extend_basis(&b, x, 0);
    }
    return corner(b.rows, 0, measured);
}

static int start_diffuse(const dsge_pipeline *pipeline, const draw *w, observed_model *model, diffuse_start *start,
                         arena *a) {
    state_space *m = &model->system;
    int all = pipeline->dynamics->states, p = m->series, r = p + m->states, k = m->shocks;
    matrix T = corner(w->linear.transition, 0, w->linear.offset);
    root_split split;
    if (!split_roots(T, all, &split, a)) return 0;
    int s = split.stable, u = split.unit;
    matrix on_joint = product(a, split.Z, transposed(a, model->on_states, r, all), all, all, r);

    matrix P = new_matrix(a, s, s), impact = product(a, w->linear.transition, model->impulses, all, k, k);
    matrix Ls = copied(a, split.L, s, s), Bs = product(a, split.Z, impact, s, all, k);
    if (!stable_covariance(P, Ls, Bs, s, k, *a)) return 0;
    start->finite = product(a, root_of(P, s, a), on_joint, s, s, r), start->rows = s;

    diffuse_part *part = &start->part;
    *part = (diffuse_part){.rows = u, .scaled = corner(on_joint, s, 0), .negligible = take(a, p)};
    for (int j = 0; j < p; j++)
        part->negligible[j] = split.negligible * loading_scale(row(model->on_states, j), all, m->units[j]);
    matrix moved = product(a, corner(split.Z, s, 0), transposed(a, T, all, all), u, all, all);
    part->W = in_solution_units(pipeline, w, moved, part->scaled, u, r, a);
    basis seen = visible_directions(&split, part, p, a);
    part->visible = seen.count;
    if (seen.count < u && !pipeline->observations->trail) drop_hidden_roots(m, seen, start, *a);
    return 1;
}

#endif
