/* A group of draws, side by side in the lanes where their steps are the same, and one by one elsewhere.
 *
 * Whether a step goes to the lanes depends on the model and the draw, never on the group: even a draw that is left
 * alone in its group goes there. So its value is the same in any batch. */
#ifndef DSGE_BATCH_H
#define DSGE_BATCH_H

#include "kernels/likelihood.h"

static dsge_matrix shared(matrix m) { return (dsge_matrix){m.at, m.stride}; }

/* A draw whose steady state the lanes find gets that, and its plan. */
static void refine_in_lanes(const dsge_pipeline *pipeline, const dsge_lanes *lanes, int count, draw *w,
                            const int *status, arena a) {
    const dsge_equations *e = pipeline->equations;
    const dsge_plan *plan = pipeline->plans[0];
    double *z[DSGE_MOST_LANES];
    int owner[DSGE_MOST_LANES], solved[DSGE_MOST_LANES], taken = 0;
    for (int i = 0; i < count; i++) {
        if (status[i] != DSGE_OK) continue;
        z[taken] = memcpy(take_dirty(&a, e->slots), w[i].z, e->slots * sizeof(double));
        dsge_set_pins(e, plan, z[taken], remainder_of(a));
        owner[taken++] = i;
    }
    if (taken) lanes->refine(e, plan, taken, z, solved, remainder_of(a));
    for (int l = 0; l < taken; l++)
        if (solved[l] && dsge_verify(e, plan, z[l], remainder_of(a)))
            memcpy(w[owner[l]].z, z[l], e->slots * sizeof(double)), w[owner[l]].plan = plan;
}

/* A model that the lanes solve gets its rules and its transition, which is all that later steps read. */
static void solve_in_lanes(const dsge_dynamics *d, const dsge_lanes *lanes, int count, draw *w, const int *status,
                           int *solved, arena a) {
    dsge_linear_task tasks[DSGE_MOST_LANES];
    int owner[DSGE_MOST_LANES], taken = 0;
    for (int i = 0; i < count; i++) {
        const linear_model *m = &w[i].linear;
        if (status[i] != DSGE_OK) continue;
        tasks[taken] = (dsge_linear_task){m->values, shared(m->rules), shared(corner(m->rules, 0, m->offset)), 0};
        owner[taken++] = i;
    }
    if (taken) lanes->solve(d, taken, tasks, remainder_of(a));
    for (int l = 0; l < taken; l++) {
        const linear_model *m = &w[owner[l]].linear;
        solved[owner[l]] = tasks[l].solved;
        for (int v = 0; v < d->variables; v++)
            if (is_state(d, v))
                copy_row(row(m->transition, d->states_before[v]), row(m->rules, v), m->offset + d->states);
    }
}

static void solve_draws(const dsge_pipeline *pipeline, const dsge_lanes *lanes, int count, const double *thetas,
                        draw *w, int *status, arena *a) {
    int solved[DSGE_MOST_LANES] = {0};
    for (int i = 0; i < count; i++)
        status[i] = open_draw(pipeline, thetas + (ptrdiff_t)i * pipeline->parameters, w + i, a);
    if (dsge_refines_in_lanes(pipeline)) refine_in_lanes(pipeline, lanes, count, w, status, *a);
    for (int i = 0; i < count; i++)
        if (status[i] == DSGE_OK) status[i] = linearise_draw(pipeline, w + i, a);
    if (dsge_solves_in_lanes(pipeline)) solve_in_lanes(pipeline->dynamics, lanes, count, w, status, solved, *a);
    for (int i = 0; i < count; i++)
        if (status[i] == DSGE_OK && !solved[i]) status[i] = solve_linear_model(w + i, *a);
}

static dsge_filter_task task_of(const fast_filter *f) {
    const filter *k = &f->k;
    dsge_filter_task task = {f->method,  f->head,    f->tail,      k->p,    k->n,
                             k->sources, k->periods, k->presample, k->data, k->own};
    task.A = shared(k->A), task.driven = shared(k->driven), task.noise = shared(k->noise), task.fall = shared(f->fall);
    task.joint = shared(f->start.joint), task.mean = shared(f->start.mean), task.shocks = shared(k->shocks);
    return task;
}

/* QZ, unit roots and diffuse steps can leave draws with different states or periods. */
static int same_shape(const fast_filter *a, const fast_filter *b) {
    return a->method == b->method && a->head == b->head && a->k.n == b->k.n && a->k.sources == b->k.sources &&
           a->k.periods == b->k.periods && !a->k.driven.at == !b->k.driven.at;
}

/* Runs the fast filters of the `waiting` jobs that have the shape of the first. */
static void filter_in_lanes(const dsge_lanes *lanes, int count, const pending *jobs, int *waiting, double *values,
                            int *done, arena a) {
    dsge_filter_task tasks[DSGE_MOST_LANES];
    int owner[DSGE_MOST_LANES], taken = 0;
    for (int i = 0; i < count; i++)
        if (waiting[i] && same_shape(&jobs->rest, &jobs[i].rest))
            tasks[taken] = task_of(&jobs[i].rest), owner[taken++] = i, waiting[i] = 0;
    lanes->filter(taken, tasks, remainder_of(a));
    for (int l = 0; l < taken; l++) values[owner[l]] = tasks[l].value, done[owner[l]] = tasks[l].done;
}

static void log_likelihoods(const dsge_pipeline *pipeline, const dsge_lanes *lanes, int count, const draw *w,
                            double *values, int *status, arena a) {
    pending jobs[DSGE_MOST_LANES];
    int waiting[DSGE_MOST_LANES], done[DSGE_MOST_LANES] = {0}, in_lanes = dsge_filters_in_lanes(pipeline);
    for (int i = 0; i < count; i++) {
        if (status[i] == DSGE_OK) status[i] = open_likelihood(pipeline, w + i, in_lanes, jobs + i, &a);
        waiting[i] = status[i] == DSGE_OK && jobs[i].rest.method != DSGE_NO_FILTER;
    }
    for (int i = 0; i < count; i++) {
        if (waiting[i] && in_lanes) filter_in_lanes(lanes, count - i, jobs + i, waiting + i, values + i, done + i, a);
        else if (waiting[i]) done[i] = run_fast_filter(&jobs[i].rest, values + i, a);
        if (status[i] == DSGE_OK) status[i] = finish_likelihood(jobs + i, done[i], values + i, a);
        if (status[i] != DSGE_OK) values[i] = -INFINITY;
    }
}

#endif
