/* The exact Gaussian log-likelihood of a solved draw, from each kind of start. Each returns a status.
 *
 * The fastest filter that suits the data runs first. Where it would lose digits, the next takes over: the
 * settled filter, the Chandrasekhar recursions, the standard filter, the square-root filter. */
#ifndef DSGE_LIKELIHOOD_H
#define DSGE_LIKELIHOOD_H

#include "kernels/diffuse.h"
#include "kernels/seen_states.h"

/* A likelihood that has been started. A batch gathers these, to run the fast filters of several at once. */
typedef struct {
    filter whole;
    root_filter slow; /* after its first steps. From a stationary start it has no rows until it is needed */
    matrix P;         /* of a stationary start */
    fast_filter rest; /* the periods that those steps have left */
} pending;

static int is_complete(const dsge_observations *o) { return o->run_end - o->run_start == o->periods; }

/* A fast filter that starts from P. A series such as a growth rate is a small difference of large states, and carries
 * their rounding, so its forecasts are judged against the variance that it would have if none of them cancelled. */
static fast_filter starting_from(filter k, matrix P, matrix mean, arena *a) {
    forecast start = {joint_covariance(&k, P, a), mean};
    const double *least = k.own;
    k.own = take(a, k.p);
    for (int j = 0; j < k.p; j++) {
        for (int i = 0; i < k.n; i++) k.own[j] += row(k.A, j)[i] * row(k.A, j)[i] * row(P, i)[i];
        k.own[j] = MAX(k.own[j], MAX(least[j], row(start.joint, j)[j]));
    }
    return (fast_filter){.method = DSGE_RICCATI, .k = k, .start = start};
}

static int from_stationary(const dsge_observations *o, const draw *w, state_space m, const double *data, pending *job,
                           arena *a) {
    int p = m.series, *wanders = (int *)take(a, p);
    matrix whole = m.A;
    if (!stationary_covariance(&m, &job->P, wanders, a)) return DSGE_NOT_STATIONARY;
    for (int j = 0; j < p; j++)
        if (wanders[j]) return DSGE_NOT_STATIONARY;
    filter k = job->whole = open_filter(&m, w->errors, o, data, a);
    if (k.trail) k.trail->start = copied(a, job->P, k.n, k.n), k.trail->dropped = m.A.at != whole.at;
    job->rest = starting_from(k, job->P, new_matrix(a, 1, p + k.n), a);
    for (int j = 0; j < p; j++) k.own[j] = row(job->rest.start.joint, j)[j];
    if (is_complete(o)) job->rest.method = DSGE_CHANDRASEKHAR;
    return DSGE_OK;
}

/* A fast filter for the periods that the square-root filter has left. */
static fast_filter hand_over(const filter *whole, const root_filter *f, int falling, arena *a) {
    int n = whole->n;
    matrix P = product(a, transposed(a, f->root, n, n), f->root, n, n, n);
    fast_filter rest = starting_from(from_period(*whole, f->period), P, f->mean, a);
    if (falling && !whole->trail && first_fall(&rest.k, P, rest.start.joint, &rest.fall, a))
        rest.method = DSGE_CHANDRASEKHAR_FROM_FALL;
    return rest;
}

/* Takes square-root steps, at least one, until nothing is diffuse. */
static int take_first_steps(pending *job, int falling, arena *a) {
    const filter *k = &job->whole;
    root_filter *f = &job->slow;
    while (f->period < k->periods && (f->period < 1 || f->diffuse.fixed < f->diffuse.visible))
        if (!square_root_step(k, f, *a)) return DSGE_SINGULAR_FORECAST;
    if (f->period < k->periods) job->rest = hand_over(k, f, falling, a);
    return DSGE_OK;
}

static int from_diffuse(const dsge_pipeline *pipeline, const draw *w, observed_model model, const double *data,
                        pending *job, arena *a) {
    const dsge_observations *o = pipeline->observations;
    diffuse_start start;
    if (!start_diffuse(pipeline, w, &model, &start, a)) return DSGE_NOT_STATIONARY;
    filter k = job->whole = open_filter(&model.system, w->errors, o, data, a);
    job->slow = open_root_filter(&k, start.finite, start.rows, k.sources, a);
    job->slow.diffuse = start.part;
    for (int j = 0; j < k.p; j++) k.own[j] = column_norm2(job->slow.M, 0, job->slow.rows, j);
    return take_first_steps(job, is_complete(o), a);
}

/* The states and the observed variables start independent, with one variance in the solution's units. */
static int from_wide(const dsge_observations *o, const draw *w, observed_model model, const double *data, pending *job,
                     arena *a) {
    const dsge_filter_states *groups = model.groups;
    filter k = job->whole = open_filter(&model.system, w->errors, o, data, a);
    int p = k.p, members = groups->group_start[k.n];
    matrix first = new_matrix(a, members + p, p + k.n);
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
    job->slow = open_root_filter(&k, first, members + p, p, a);
    return take_first_steps(job, 0, a);
}

static int open_likelihood(const dsge_pipeline *pipeline, const draw *w, int in_lanes, pending *job, arena *a) {
    const dsge_observations *o = pipeline->observations;
    const double *data;
    *job = (pending){.rest.method = DSGE_NO_FILTER};
    int status = centre_data(pipeline, w->z, &data, a);
    if (status != DSGE_OK) return status;
    observed_model model = observe(pipeline, w, a);
    if (o->start == DSGE_START_DIFFUSE) status = from_diffuse(pipeline, w, model, data, job, a);
    else if (o->start == DSGE_START_WIDE) status = from_wide(o, w, model, data, job, a);
    else status = from_stationary(o, w, model.system, data, job, a);
    if (status != DSGE_OK || job->rest.method == DSGE_NO_FILTER) return status;
    job->rest = without_seen_states(job->rest, a);
    job->rest.k = without_idle_sources(job->rest.k, a);
    plan_settling(&job->rest, o, in_lanes);
    return DSGE_OK;
}

/* `done` says that the fast filter has put its part in `value`. Otherwise a slower filter does that part. */
static int finish_likelihood(pending *job, int done, double *value, arena a) {
    const filter *k = &job->whole;
    if (!done && job->rest.method != DSGE_RICCATI && job->rest.method != DSGE_NO_FILTER)
        done = riccati(&job->rest.k, job->rest.start, value, a);
    if (!done && !job->slow.rows) {
        matrix first = product(&a, root_of(job->P, k->n, &a), k->flipped, k->n, k->n, k->p + k->n);
        job->slow = open_root_filter(k, first, k->n, k->sources, &a);
    }
    if (done) *value += job->slow.value;
    else done = square_root(k, &job->slow, value, a);
    return done && isfinite(*value) ? DSGE_OK : DSGE_SINGULAR_FORECAST;
}

static int log_likelihood(const dsge_pipeline *pipeline, const draw *w, double *value, arena a) {
    pending job;
    int status = open_likelihood(pipeline, w, 0, &job, &a);
    return status == DSGE_OK ? finish_likelihood(&job, run_fast_filter(&job.rest, value, a), value, a) : status;
}

#endif
