/* What a filter needs, from one draw's state space. */
#ifndef DSGE_FILTER_SETUP_H
#define DSGE_FILTER_SETUP_H

#include "kernels/filter.h"
#include "kernels/state_space.h"

/* `errors` is a factor of the measurement errors' covariance. */
static filter open_filter(const state_space *m, matrix errors, const dsge_observations *o, const double *data,
                          arena *a) {
    int p = m->series, n = m->states, r = p + n, sources = m->shocks + p;
    filter k = {
        .p = p, .n = n, .periods = o->periods, .presample = o->presample, .data = data, .A = m->A, .sources = sources};
    k.flipped = transposed(a, m->A, r, n), k.own = take(a, p);
    k.shocks = new_matrix(a, sources, r), k.noise = new_matrix(a, r, r);
    transpose(k.shocks, m->B, r, m->shocks);
    transpose(corner(k.shocks, m->shocks, 0), errors, p, p);
    multiply(k.noise, SET, m->B, k.shocks, r, m->shocks, r);
    multiply(k.noise, ADD, errors, corner(k.shocks, m->shocks, 0), p, p, p);
    if ((k.trail = o->trail)) open_trail(k.trail, p, n, k.A, k.flipped);
    return k;
}

/* The same filter, less the sources that move nothing. */
static filter without_idle_sources(filter k, arena *a) {
    int r = k.p + k.n, count = 0;
    matrix moving = dirty_matrix(a, k.sources, r);
    for (int i = 0; i < k.sources; i++)
        if (dot(row(k.shocks, i), row(k.shocks, i), 0, r) != 0) copy_row(row(moving, count++), row(k.shocks, i), r);
    k.shocks = moving, k.sources = count;
    return k;
}

/* Finds p rows with fall' fall = P - P+ on the states, where P gave the joint covariance and P+ follows from it.
 * False if none do. */
static int first_fall(const filter *k, matrix P, matrix joint, matrix *fall, arena *a) {
    int p = k->p, n = k->n, r = p + n;
    matrix M = copied(a, joint, r, r), difference = copied(a, P, n, n);
    double *whole = take(a, n), largest = 0;
    for (int j = 0; j < p; j++) {
        if (!(row(M, j)[j] > LASTING_CANCELLATION * k->own[j])) return 0;
        for (int i = j + 1; i < r; i++) add_multiple(row(M, i), -row(M, j)[i] / row(M, j)[j], row(M, j), r);
    }
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) row(difference, i)[j] -= row(M, p + i)[p + j];
        whole[i] = row(P, i)[i] + row(joint, p + i)[p + i], largest = MAX(largest, whole[i]);
    }
    for (int i = 0; i < n; i++) whole[i] += 1e-14 * largest; /* a state that is known exactly holds only rounding */
    matrix root = pivoted_root(difference, n, p, whole, 1e-14, a);
    *fall = new_matrix(a, p, r);
    for (int c = 0; c < p; c++) memcpy(row(*fall, c) + p, row(root, c), n * sizeof(double));
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            double left = row(difference, i)[j], rounding = 1e-15 * MAX(whole[i], whole[j]);
            if (!(left * left <= 1e-25 * whole[i] * whole[j] + rounding * rounding)) return 0;
        }
    return 1;
}

#endif
