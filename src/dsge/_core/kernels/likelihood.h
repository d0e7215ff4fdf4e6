/* The exact Gaussian log-likelihood of a solved draw, from each kind of start. Each returns a status.
 *
 * The fastest filter that suits the data runs first. Where it would lose digits, the square-root filter takes over. */
#ifndef DSGE_LIKELIHOOD_H
#define DSGE_LIKELIHOOD_H

#include "kernels/chandrasekhar.h"
#include "kernels/diffuse.h"
#include "kernels/riccati.h"

static int filter_status(int done, const double *value) {
    return done && isfinite(*value) ? DSGE_OK : DSGE_SINGULAR_FORECAST;
}

static int from_stationary(const dsge_observations *o, const draw *w, state_space m, const double *data, double *value,
                           arena a) {
    int p = m.series, *wanders = (int *)take(&a, p);
    matrix P, whole = m.A;
    if (!stationary_covariance(&m, &P, wanders, &a)) return DSGE_NOT_STATIONARY;
    for (int j = 0; j < p; j++)
        if (wanders[j]) return DSGE_NOT_STATIONARY;
    filter k = open_filter(&m, w->errors, o, data, &a);
    if (k.trail) k.trail->start = copied(&a, P, k.n, k.n), k.trail->dropped = m.A.at != whole.at;
    forecast start = {joint_covariance(&k, P, &a), new_matrix(&a, 1, p + k.n)};
    for (int j = 0; j < p; j++) k.own[j] = row(start.joint, j)[j];
    if (o->complete && !k.trail ? chandrasekhar(&k, start, NULL, value, a) : riccati(&k, start, value, a))
        return filter_status(1, value);
    matrix first = product(&a, root_of(P, k.n, &a), k.flipped, k.n, k.n, p + k.n);
    root_filter f = open_root_filter(&k, first, k.n, k.sources, &a);
    return filter_status(square_root(&k, &f, value, a), value);
}

/* Gives the periods that the square-root filter has left to a faster one. False if that would lose digits. */
static int hand_over(const filter *whole, const root_filter *f, int falling, double *value, arena a) {
    filter k = from_period(*whole, f->period);
    matrix P = product(&a, transposed(&a, f->root, k.n, k.n), f->root, k.n, k.n, k.n), fall;
    forecast start = {joint_covariance(&k, P, &a), f->mean};
    k.own = take(&a, k.p);
    for (int j = 0; j < k.p; j++) k.own[j] = MAX(whole->own[j], row(start.joint, j)[j]);
    int done = falling && !k.trail && first_fall(&k, P, start.joint, &fall, &a)
                   ? chandrasekhar(&k, start, &fall, value, a)
                   : riccati(&k, start, value, a);
    if (done) *value += f->value;
    return done;
}

/* Takes square-root steps until nothing is diffuse, and at least `least` of them, and then faster ones. */
static int after_first_steps(const filter *k, root_filter *f, int least, int falling, double *value, arena a) {
    while (f->period < k->periods && (f->period < least || f->diffuse.fixed < f->diffuse.visible))
        if (!square_root_step(k, f, a)) return DSGE_SINGULAR_FORECAST;
    int done = f->period < k->periods && hand_over(k, f, falling, value, a);
    return filter_status(done || square_root(k, f, value, a), value);
}

static int from_diffuse(const dsge_pipeline *pipeline, const draw *w, observed_model model, const double *data,
                        double *value, arena a) {
    const dsge_observations *o = pipeline->observations;
    diffuse_start start;
    if (!start_diffuse(pipeline, w, &model, &start, &a)) return DSGE_NOT_STATIONARY;
    filter k = open_filter(&model.system, w->errors, o, data, &a);
    root_filter f = open_root_filter(&k, start.finite, start.rows, k.sources, &a);
    f.diffuse = start.part;
    for (int j = 0; j < k.p; j++) k.own[j] = column_norm2(f.M, 0, f.rows, j);
    return after_first_steps(&k, &f, 1, o->complete, value, a);
}

/* The states and the observed variables start independent, with one variance in the solution's units. */
static int from_wide(const dsge_observations *o, const draw *w, observed_model model, const double *data, double *value,
                     arena a) {
    const dsge_filter_states *groups = model.groups;
    filter k = open_filter(&model.system, w->errors, o, data, &a);
    int p = k.p, members = groups->group_start[k.n];
    matrix first = new_matrix(&a, members + p, p + k.n);
    double sd = sqrt(o->wide_variance);
    for (int g = 0; g < k.n; g++)
        for (int i = groups->group_start[g]; i < groups->group_start[g + 1]; i++)
            row(first, i)[p + g] = sd * model.shares[i] / w->units[groups->members[i]];
    for (int j = 0; j < p; j++) {
        int source = members + j;
        for (int i = 0; i < members; i++)
            if (groups->members[i] == o->observed[j]) source = i;
        row(first, source)[j] = sd;
        k.own[j] = 1e-12 * o->wide_variance; /* a factor carries the start's rounding at its square */
    }
    root_filter f = open_root_filter(&k, first, members + p, p, &a);
    return after_first_steps(&k, &f, 1, 0, value, a);
}

static int log_likelihood(const dsge_pipeline *pipeline, const draw *w, double *value, arena a) {
    const dsge_observations *o = pipeline->observations;
    const double *data;
    int status = centre_data(pipeline, w->z, &data, &a);
    if (status != DSGE_OK) return status;
    observed_model model = observe(pipeline, w, &a);
    switch (o->start) {
    case DSGE_START_DIFFUSE: return from_diffuse(pipeline, w, model, data, value, a);
    case DSGE_START_WIDE: return from_wide(o, w, model, data, value, a);
    default: return from_stationary(o, w, model.system, data, value, a);
    }
}

#endif
