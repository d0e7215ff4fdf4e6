/* Ordered QZ, for the draws that doubling cannot settle. It gives the Blanchard-Kahn verdict.
 *
 * With the static variables eliminated and y(t) = [s(t-1); f(t)], the model is D y(t+1) = E y(t). A variable that
 * is both a state and forward-looking is in y twice, and a row of its own equates the two. */
#ifndef DSGE_QZ_H
#define DSGE_QZ_H

#include "kernels/first_order.h"
#include "linalg/lapack.h"

/* Fills the transposes of D and E, which is LAPACK's order. */
static int form_pencil(const linear_model *m, matrix D, matrix E, arena a) {
    const dsge_dynamics *d = m->d;
    int n = d->variables, order = d->states + d->forwards, statics = 0, *place = (int *)take_dirty(&a, n);
    for (int v = 0; v < n; v++) place[v] = is_state(d, v) || is_forward(d, v) ? -1 : statics++;
    matrix all = new_matrix(&a, n, statics + 2 * order);
    for (int i = 0; i < n; i++) {
        double *next = row(all, i) + statics, *now = next + order;
        for (int entry = d->row_start[i]; entry < d->row_start[i + 1]; entry++) {
            int v = d->entry_column[entry], kind = d->entry_kind[entry];
            double value = m->values[entry];
            if (kind == DSGE_SHOCK) continue;
            if (kind == DSGE_LEAD) next[d->states + d->forwards_before[v]] = value;
            else if (kind == DSGE_LAG) now[d->states_before[v]] = -value;
            else if (is_state(d, v)) next[d->states_before[v]] = value;
            else if (is_forward(d, v)) now[d->states + d->forwards_before[v]] = -value;
            else row(all, i)[place[v]] = value;
        }
    }
    if (!(eliminate(all, n, statics, statics + 2 * order, a) > DSGE_SINGULAR)) return 0;
    transpose(D, corner(all, statics, statics), n - statics, order);
    transpose(E, corner(all, statics, statics + order), n - statics, order);
    for (int v = 0, i = n - statics; v < n; v++)
        if (is_state(d, v) && is_forward(d, v)) {
            row(D, d->states_before[v])[i] = 1;
            row(E, d->states + d->forwards_before[v])[i++] = 1;
        }
    return 1;
}

/* Makes D upper triangular by rotations, as dgghrd requires. */
static void triangularise(matrix D, matrix E, int order) {
    for (int j = 0; j < order; j++)
        for (int i = j + 1; i < order; i++) {
            if (row(D, j)[i] == 0) continue;
            double length = hypot(row(D, j)[j], row(D, j)[i]), c = row(D, j)[j] / length, s = row(D, j)[i] / length;
            for (int column = j; column < 2 * order; column++) {
                double *values = column < order ? row(D, column) : row(E, column - order), upper = values[j];
                values[j] = c * upper + s * values[i];
                values[i] = c * values[i] - s * upper;
            }
            row(D, j)[i] = 0;
        }
}

/* Marks the stable roots alpha / beta, and counts them. -1 if one is 0 / 0. */
static int mark_stable(int order, const double *real, const double *imaginary, const double *beta, int *stable,
                       arena a) {
    double *re = take(&a, order), *im = take(&a, order);
    int count = 0;
    for (int i = 0; i < order; i++) {
        double alpha = hypot(real[i], imaginary[i]);
        if (alpha < DSGE_SINGULAR && fabs(beta[i]) < DSGE_SINGULAR) return -1;
        if (alpha < 2 * fabs(beta[i])) re[i] = real[i] / beta[i], im[i] = imaginary[i] / beta[i];
        else re[i] = 2; /* any root far outside the circle, so that none is infinite */
    }
    dsge_gather_roots(order, re, im);
    for (int i = 0; i < order; i++) count += stable[i] = hypot(re[i], im[i]) <= DSGE_STABLE;
    return count;
}

/* Finds f(t) = X0 s(t-1) from the stable deflating subspace. */
static int stable_subspace(const linear_model *m, double *X0, arena a) {
    int s = m->d->states, f = m->d->forwards, order = s + f, stride = PAD(order);
    matrix D = new_matrix(&a, order, order), E = new_matrix(&a, order, order), Z = new_matrix(&a, order, order);
    if (!form_pencil(m, D, E, a)) return DSGE_RANK_FAILURE;
    if (!order) return DSGE_OK;
    triangularise(D, E, order);
    double *roots = take(&a, 3 * order), *work = take(&a, DSGE_QZ_WORK(order));
    int *stable = (int *)take(&a, order), count;
    if (!dsge_qz(order, stride, E.at, D.at, Z.at, roots, work)) return DSGE_RANK_FAILURE;
    if ((count = mark_stable(order, roots, roots + order, roots + 2 * order, stable, a)) < 0) return DSGE_RANK_FAILURE;
    if (count != s) return count > s ? DSGE_INDETERMINATE : DSGE_NO_STABLE_SOLUTION;
    if (!dsge_order_qz(order, stride, stable, E.at, D.at, Z.at, roots, &count, work) || count != s)
        return DSGE_RANK_FAILURE;

    /* X0 = Z21 Z11^-1. The rows of Z, as it is stored, are its columns. */
    matrix system = new_matrix(&a, s, PAD(s) + f);
    for (int i = 0; i < s; i++) {
        memcpy(row(system, i), row(Z, i), s * sizeof(double));
        memcpy(row(system, i) + PAD(s), row(Z, i) + s, f * sizeof(double));
    }
    if (!(solve(system, s, f, a) > DSGE_SINGULAR)) return DSGE_RANK_FAILURE;
    matrix result = {X0, s};
    transpose(result, corner(system, 0, PAD(s)), s, f);
    return DSGE_OK;
}

static int solve_by_qz(linear_model *m, arena a) {
    double *X0 = take(&a, (size_t)m->d->forwards * m->d->states);
    int status = stable_subspace(m, X0, a);
    if (status != DSGE_OK) return status;
    return solve_block(m, 0, m->d->variables, 1, X0, 1, a) ? DSGE_OK : DSGE_RANK_FAILURE;
}

#endif
