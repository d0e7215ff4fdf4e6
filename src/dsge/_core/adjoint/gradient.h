/* The gradient of the log-likelihood: the likelihood itself, leaving a trail, and then each of its stages in reverse.
 *
 * No iteration is differentiated. The steady state, the rules and the stationary covariance each solve an equation,
 * and the transpose of that equation's derivative is solved once, whatever the number of parameters. */
#ifndef DSGE_ADJOINT_GRADIENT_H
#define DSGE_ADJOINT_GRADIENT_H

#include "adjoint/covariances.h"
#include "adjoint/recursions.h"
#include "adjoint/settled.h"
#include "adjoint/solution.h"
#include "adjoint/starts.h"
#include "adjoint/steady_state.h"
#include "kernels/likelihood.h"

/* Back through every period, to the forecast of the first. */
static void reverse_filter(const trail *t, const dsge_observations *o, filter_bar *bar, arena a) {
    if (t->fast) reverse_recursions(t, o, bar, a);
    for (int left = 1; left <= o->periods && !t->fast; left++) {
        if (left > 1) reverse_forecast(t, left, bar, a);
        if (t->settled && left == t->tail + 1) reverse_settled(t, o, bar, a), left += t->settled->periods;
        reverse_update(t, o, left, bar, a);
    }
}

/* Back through centre_data. */
static void reverse_means(const dsge_pipeline *pipeline, const double *z, const filter_bar *filtered, double *z_bar) {
    const dsge_dynamics *d = pipeline->dynamics;
    const dsge_observations *o = pipeline->observations;
    for (int j = 0; j < o->series; j++) {
        int v = o->observed[j];
        if (o->levels) z_bar[d->slot[v]] += filtered->level[j] / (d->in_logs[v] ? z[d->slot[v]] : 1);
        if (o->trend_slot[j] >= 0)
            z_bar[o->trend_slot[j]] += filtered->level[j] * o->first_time[j] + filtered->slope[j];
    }
}

/* Back through log_likelihood. */
static int reverse_likelihood(const dsge_pipeline *pipeline, const draw *w, const trail *t, draw_bar *bar, arena a) {
    const dsge_observations *o = pipeline->observations;
    observed_model model = observe(pipeline, w, &a);
    int p = t->p, n = t->n, r = p + model.system.states;
    filter_bar filtered = open_filter_bar(p, n, &a);
    reverse_filter(t, o, &filtered, a);
    reverse_means(pipeline, w->z, &filtered, bar->z);
    if (o->start == DSGE_START_STATIONARY) reverse_stationary(t, &filtered, a);

    observed_bar seen = {.noise = {filtered.noise, p + n, p + n}};
    seen.A = flip(&a, (shaped){filtered.flipped, n, p + n});
    seen.on_states = zeros(&a, r, pipeline->dynamics->states), seen.shares = take(&a, pipeline->dynamics->states);
    if (t->dropped && !reverse_dropping(&model.system, &seen.A, &seen.noise, &a)) return 0;
    if (o->start == DSGE_START_WIDE) reverse_wide(o, w, &model, filtered.joint, &seen, bar, a);
    if (o->start == DSGE_START_DIFFUSE && !reverse_diffuse(pipeline, w, &model, &filtered, &seen, bar, a)) return 0;
    reverse_observe(pipeline, w, &model, &seen, bar, a);
    return 1;
}

/* Back through scaled_jacobian and the units. The scale of a row changes no rule, so it counts as a constant. */
static void reverse_linearisation(const dsge_dynamics *d, const draw *w, const draw_bar *bar, const sweeper *s,
                                  arena a) {
    double *weights = take(&a, d->entries);
    for (int v = 0; v < d->variables; v++) {
        if (d->in_logs[v] && bar->units[v] != 0) s->z_bar[d->slot[v]] -= bar->units[v] * w->units[v] / w->z[d->slot[v]];
        for (int entry = d->row_start[v]; entry < d->row_start[v + 1]; entry++)
            weights[d->entry_source[entry]] = bar->values[entry] * d->entry_scale[entry] * w->row_scale[v];
    }
    sweep(s, DSGE_JACOBIAN, weights);
}

static int reverse_draw(const dsge_pipeline *pipeline, const dsge_tape *reverse, const double *theta, const draw *w,
                        double *gradient, arena a) {
    const dsge_dynamics *d = pipeline->dynamics;
    const dsge_observations *o = pipeline->observations;
    draw_bar bar;
    bar.z = take(&a, pipeline->equations->slots), bar.units = take(&a, d->variables), bar.values = take(&a, d->entries);
    bar.rules = new_matrix(&a, d->variables, w->linear.offset + d->states);
    bar.shocks = zeros(&a, d->shocks, d->shocks), bar.errors = zeros(&a, o->series, o->series);
    if (!reverse_likelihood(pipeline, w, o->trail, &bar, a)) return 0;
    if (!reverse_solution(&w->linear, w->used_qz, bar.rules, bar.values, a)) return 0;
    reverse_errors(pipeline, theta, bar.errors, gradient, a);
    reverse_shocks(pipeline, theta, w, bar.shocks, bar.z, gradient, a);
    sweeper s = {pipeline->equations, reverse, w->z, bar.z, take_dirty(&a, dsge_sweep_work(reverse))};
    reverse_linearisation(d, w, &bar, &s, a);
    reverse_steady_state(&s, w->plan, a);
    for (int t = 0; t < pipeline->parameters; t++)
        if (pipeline->target_kind[t] == DSGE_SLOT) gradient[t] = bar.z[pipeline->target_first[t]];
    return 1;
}

/* States that are merged into their weighted sum are parted again if every weight is zero: any one may leave zero. */
static void part_idle_groups(dsge_filter_states *groups, const double *values, arena *a) {
    int *starts = (int *)take_dirty(a, groups->group_start[groups->states] + 1), count = 0;
    for (int g = 0; g < groups->states; g++) {
        int first = groups->group_start[g], last = groups->group_start[g + 1], idle = 1;
        for (int i = first; i < last; i++) idle &= values[groups->member_entry[i]] == 0;
        for (int i = first; i < (idle ? last : first + 1); i++) starts[count++] = i;
    }
    starts[count] = groups->group_start[groups->states];
    groups->states = count, groups->group_start = starts;
}

/* Returns a status. The gradient is NaN for a rejected draw, and where the likelihood has no derivative. */
static int value_and_gradient(const dsge_pipeline *given, const dsge_tape *reverse, const double *theta, double *value,
                              double *gradient, double *work) {
    /* The trail points into the likelihood's memory, so the way back has memory of its own. */
    arena forward = arena_over(work), back = arena_over(work + dsge_pipeline_work(given));
    dsge_pipeline pipeline = *given;
    dsge_observations o = *given->observations;
    trail_sizes sizes = sizes_of_trail(given);
    trail t = {0};
    t.fast_periods = take_dirty(&back, sizes.fast), t.periods = take_dirty(&back, sizes.slow);
    t.diffuse_periods = sizes.diffuse ? take_dirty(&back, sizes.diffuse) : NULL;
    pipeline.observations = &o, o.trail = &t;

    draw w;
    int status = solve_draw(&pipeline, theta, &w, &forward);
    if (status == DSGE_OK) {
        part_idle_groups(w.used_qz ? &o.whole : &o.upstream, w.linear.values, &back);
        status = log_likelihood(&pipeline, &w, value, forward);
    }
    if (status != DSGE_OK) *value = -INFINITY;
    if (status != DSGE_OK || !reverse_draw(&pipeline, reverse, theta, &w, gradient, back))
        for (int i = 0; i < given->parameters; i++) gradient[i] = NAN;
    return status;
}

#endif
