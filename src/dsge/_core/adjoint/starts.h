/* From the forecast of the first period back to the solution: each kind of start, and the observed series' system. */
#ifndef DSGE_ADJOINT_STARTS_H
#define DSGE_ADJOINT_STARTS_H

#include "adjoint/periods.h"
#include "adjoint/roots.h"
#include "kernels/observation.h"

/* The derivatives by what solve_draw found. */
typedef struct {
    double *z, *units, *values;
    matrix rules;
    shaped shocks, errors; /* by the covariances of the scaled shocks, and of the measurement errors */
} draw_bar;

/* And by what `observe` made of it. */
typedef struct {
    shaped A, noise, on_states;
    double *shares;
} observed_bar;

/* Solves X = T' X T + C, the transpose of the Lyapunov equation. */
static shaped transposed_lyapunov(shaped T, shaped C, arena *a) {
    shaped X = part_of(a, C.m, 0, 0, C.rows, C.rows);
    arena local = *a;
    matrix flipped = flip(&local, T).m;
    if (!solve_lyapunov(X.m, flipped, T.rows, STABLE_LEVELS, 1e100, local)) add_to(X, NAN, C);
    return X;
}

/* Back through N = R S R', with S the covariance of the scaled shocks. Gives R_bar. */
static shaped reverse_noise(const observed_model *model, shaped R, shaped N_bar, draw_bar *bar, arena *a) {
    shaped impulses = {model->impulses, R.columns, R.columns}, half = times(a, N_bar, R);
    add_to(bar->shocks, 1, flipped_times(a, R, half));
    shaped R_bar = times_flipped(a, times(a, half, impulses), impulses);
    add_to(R_bar, 1, R_bar);
    return R_bar;
}

/* Back through P = T P T' + N, which is a forecast of the states from themselves. */
static void reverse_stationary(const trail *t, filter_bar *bar, arena a) {
    int p = t->p, n = t->n;
    reverse_covariance(t, t->start, bar, a);
    shaped T = {corner(t->A, p, 0), n, n}, P_bar = part_of(&a, bar->joint, p, p, n, n);
    shaped solved = transposed_lyapunov(T, P_bar, &a);
    add_at(bar->joint, p, p, -1, P_bar), add_at(bar->joint, p, p, 1, solved);
    reverse_covariance(t, t->start, bar, a);
}

/* Back through the first forecast of from_wide, whose factor has a row for each member of a group. */
static void reverse_wide(const dsge_observations *o, const draw *w, const observed_model *model, matrix M_bar,
                         observed_bar *seen, draw_bar *bar, arena a) {
    const dsge_filter_states *groups = model->groups;
    int p = o->series;
    add_to(bar->errors, 1, part_of(&a, M_bar, 0, 0, p, p));
    for (int g = 0; g < groups->states; g++)
        for (int i = groups->group_start[g]; i < groups->group_start[g + 1]; i++) {
            int v = groups->members[i];
            double weight = model->shares[i] / w->units[v], sum = weight * row(M_bar, p + g)[p + g];
            for (int j = 0; j < p; j++)
                if (o->observed[j] == v) sum += row(M_bar, p + g)[j];
            double share_bar = 2 * o->wide_variance * sum / w->units[v];
            seen->shares[i] += share_bar, bar->units[v] -= share_bar * weight;
        }
}

/* All the model's states, s(t) = T s(t-1) + R e(t), split by their roots, and the joint vector G s(t-1). */
typedef struct {
    root_split split;
    shaped T, R, G, Z;
    shaped T_bar, R_bar, G_bar, Z_bar, L_bar;
} split_states;

/* Back through the finite part, J' P J, where J = Zs G' and P is the covariance of the stable coordinates Zs s. */
static void reverse_finite_part(const observed_model *model, split_states *x, shaped M_bar, draw_bar *bar, arena a) {
    int s = x->split.stable, k = x->R.columns;
    shaped Zs = rows_of(x->Z, 0, s), Ls = part_of(&a, x->split.L, 0, 0, s, s), Rs = times(&a, Zs, x->R);
    shaped J = times_flipped(&a, Zs, x->G), P = zeros(&a, s, s), half = times(&a, J, M_bar);
    matrix Bs = product(&a, Rs.m, model->impulses, s, k, k);
    if (!stable_covariance(P.m, Ls.m, Bs, s, k, a)) add_to(P, NAN, P);
    shaped spread = times(&a, P, half);
    add_to(x->Z_bar, 2, times(&a, spread, x->G));
    add_to(x->G_bar, 2, flipped_times(&a, spread, Zs));

    shaped N_bar = transposed_lyapunov(Ls, times_flipped(&a, half, J), &a);
    add_to(x->L_bar, 2, times(&a, times(&a, N_bar, Ls), P));
    shaped Rs_bar = reverse_noise(model, Rs, N_bar, bar, &a);
    add_to(x->Z_bar, 1, times_flipped(&a, Rs_bar, x->R));
    add_to(x->R_bar, 1, flipped_times(&a, Zs, Rs_bar));
}

/* What directions B of the states are in the first period, in the solution's units: [B T' units | B G']. Only the
 * series that the diffuse start counts as well as the states have a column that is not zero. */
static shaped sizes_of(const dsge_pipeline *pipeline, const draw *w, const split_states *x, shaped B, arena *a) {
    const dsge_dynamics *d = pipeline->dynamics;
    const dsge_observations *o = pipeline->observations;
    shaped sizes = zeros(a, B.rows, d->states + o->series), moved = times_flipped(a, B, x->T);
    shaped shown = times_flipped(a, B, x->G);
    for (int i = 0; i < B.rows; i++) {
        for (int v = 0, s = 0; v < d->variables; v++)
            if (is_state(d, v)) row(sizes.m, i)[s] = row(moved.m, i)[s] * w->units[v], s++;
        for (int j = 0; j < o->series && o->diffuse_on_observed; j++)
            if (!is_state(d, o->observed[j])) row(sizes.m, i)[d->states + j] = row(shown.m, i)[j];
    }
    return sizes;
}

/* The C for which the rows of C x are orthonormal. */
static shaped orthonormaliser(shaped x, arena *a) {
    int measured = PAD(x.columns);
    basis b = new_basis(a, x.rows, measured, measured + x.rows);
    for (int i = 0; i < x.rows; i++) {
        double *next = take(a, measured + PAD(x.rows));
        copy_row(next, row(x.m, i), x.columns), next[measured + i] = 1;
        extend_basis(&b, next, 0);
    }
    return part_of(a, b.rows, 0, measured, x.rows, x.rows);
}

/* Back through the infinite part, W' (Q Q')^-1 W, where W = B G' and Q are the sizes of B. That is the same for any
 * rows B that span the unit roots, so they are chosen to make Q Q' the identity. */
static void reverse_infinite_part(const dsge_pipeline *pipeline, const draw *w, split_states *x, shaped M_bar,
                                  draw_bar *bar, arena a) {
    const dsge_dynamics *d = pipeline->dynamics;
    int u = x->split.unit, all = d->states;
    shaped Zu = rows_of(x->Z, x->split.stable, u), C = orthonormaliser(sizes_of(pipeline, w, x, Zu, &a), &a);
    shaped B = times(&a, C, Zu), Q = sizes_of(pipeline, w, x, B, &a), W = times_flipped(&a, B, x->G);
    shaped W_bar = zeros(&a, u, W.columns), Q_bar = zeros(&a, u, Q.columns);
    add_to(W_bar, 2, times(&a, W, M_bar));
    add_to(Q_bar, -1, times(&a, times_flipped(&a, W_bar, W), Q));
    add_to(W_bar, 1, part_of(&a, Q_bar.m, 0, all, u, Q.columns - all));
    shaped moved_bar = part_of(&a, Q_bar.m, 0, 0, u, all);
    for (int v = 0; v < d->variables; v++)
        for (int i = 0, s = d->states_before[v]; i < u && is_state(d, v); i++) {
            bar->units[v] += row(Q_bar.m, i)[s] * row(Q.m, i)[s] / w->units[v];
            row(moved_bar.m, i)[s] *= w->units[v];
        }
    add_to(x->T_bar, 1, flipped_times(&a, moved_bar, B));
    add_to(x->G_bar, 1, flipped_times(&a, W_bar, B));
    shaped B_bar = times(&a, W_bar, x->G);
    add_to(B_bar, 1, times(&a, moved_bar, x->T));
    add_at(x->Z_bar.m, x->split.stable, 0, 1, flipped_times(&a, C, B_bar));
}

/* Back through start_diffuse. False if LAPACK fails. */
static int reverse_diffuse(const dsge_pipeline *pipeline, const draw *w, const observed_model *model,
                           const filter_bar *first, observed_bar *seen, draw_bar *bar, arena a) {
    const dsge_dynamics *d = pipeline->dynamics;
    int all = d->states, k = d->shocks, r = seen->noise.rows, offset = w->linear.offset;
    split_states x;
    x.T = part_of(&a, w->linear.transition, 0, offset, all, all), x.R = part_of(&a, w->linear.transition, 0, 0, all, k);
    if (!split_roots(x.T.m, all, &x.split, &a)) return 0;
    x.G = (shaped){model->on_states, r, all}, x.Z = (shaped){x.split.Z, all, all}, x.G_bar = seen->on_states;
    x.T_bar = zeros(&a, all, all), x.R_bar = zeros(&a, all, k);
    x.Z_bar = zeros(&a, all, all), x.L_bar = zeros(&a, all, all);

    shaped M_bar = {first->joint, r, r};
    add_to(seen->noise, 1, M_bar);
    reverse_finite_part(model, &x, M_bar, bar, a);
    reverse_infinite_part(pipeline, w, &x, (shaped){first->infinite, r, r}, bar, a);
    if (!reverse_split(&x.split, x.L_bar, x.Z_bar, x.T_bar, a)) return 0;
    for (int v = 0; v < d->variables; v++) {
        if (!is_state(d, v)) continue;
        add_at(bar->rules, v, 0, 1, rows_of(x.R_bar, d->states_before[v], 1));
        add_at(bar->rules, v, offset, 1, rows_of(x.T_bar, d->states_before[v], 1));
    }
    return 1;
}

/* Back through `observe`, and the noise that open_filter adds. */
static void reverse_observe(const dsge_pipeline *pipeline, const draw *w, const observed_model *model,
                            const observed_bar *seen, draw_bar *bar, arena a) {
    const dsge_dynamics *d = pipeline->dynamics;
    const dsge_observations *o = pipeline->observations;
    const dsge_filter_states *groups = model->groups;
    const linear_model *linear = &w->linear;
    int p = o->series, n = groups->states, r = p + n, width = linear->offset + d->states;
    shaped rows_bar = zeros(&a, r, width), R = part_of(&a, model->on_states, 0, -linear->offset, r, d->shocks);
    int *lead = (int *)take_dirty(&a, n);
    double *unused = take_dirty(&a, groups->group_start[n]);
    add_to(bar->errors, 1, part_of(&a, seen->noise.m, 0, 0, p, p));
    add_to(rows_bar, 1, reverse_noise(model, R, seen->noise, bar, &a));
    add_at(rows_bar.m, 0, linear->offset, 1, seen->on_states);
    for (int g = 0; g < n; g++) {
        lead[g] = weigh_group(groups, g, linear->values, unused);
        int column = linear->offset + d->states_before[groups->members[lead[g]]];
        for (int i = 0; i < r; i++) row(rows_bar.m, i)[column] += row(seen->A.m, i)[g];
    }
    for (int j = 0; j < p; j++) {
        int v = o->observed[j];
        bar->units[v] += dot(row(rows_bar.m, j), row(linear->rules, v), 0, width);
        add_multiple(row(bar->rules, v), w->units[v], row(rows_bar.m, j), width);
    }
    for (int g = 0; g < n; g++)
        for (int i = groups->group_start[g]; i < groups->group_start[g + 1]; i++) {
            int v = groups->members[i], divisor = groups->member_entry[lead[g]];
            add_multiple(row(bar->rules, v), model->shares[i], row(rows_bar.m, p + g), width);
            if (i == lead[g]) continue;
            double share_bar = seen->shares[i] + dot(row(rows_bar.m, p + g), row(linear->rules, v), 0, width);
            bar->values[groups->member_entry[i]] += share_bar / linear->values[divisor];
            bar->values[divisor] -= share_bar * model->shares[i] / linear->values[divisor];
        }
}

#endif
