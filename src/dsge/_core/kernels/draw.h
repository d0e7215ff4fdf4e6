/* One draw, from a parameter vector to its first order solution. */
#ifndef DSGE_DRAW_H
#define DSGE_DRAW_H

#include "kernels/qz.h"
#include "linalg/factors.h"

#define SEARCH_ATTEMPTS 24

typedef struct {
    double *z;
    const dsge_plan *plan;     /* that found z */
    double *row_scale;         /* by equation: what its entries were multiplied by */
    double *units;             /* by variable: what turns its scaled deviation into the solution's units */
    matrix covariance, factor; /* of the shocks */
    matrix errors;             /* a factor of the measurement errors' covariance */
    linear_model linear;
    int used_qz;
} draw;

static int set_measurement_errors(const dsge_pipeline *pipeline, const double *theta, draw *w, arena *a) {
    const dsge_observations *o = pipeline->observations;
    int p = o->series;
    double *sd = memcpy(take_dirty(a, p), o->measurement_sd, p * sizeof(double));
    w->errors = new_matrix(a, p, p);
    for (int i = 0; i < p; i++) memcpy(row(w->errors, i), o->measurement_correlation + i * p, p * sizeof(double));
    for (int t = 0; t < pipeline->parameters; t++) {
        int kind = pipeline->target_kind[t], i = pipeline->target_first[t], j = pipeline->target_second[t];
        if (kind == DSGE_MEASUREMENT_SD && (sd[i] = theta[t]) < 0) return 0;
        if (kind == DSGE_MEASUREMENT_COR) row(w->errors, i)[j] = row(w->errors, j)[i] = theta[t];
    }
    if (!factor_covariance(w->errors, p)) return 0;
    for (int i = 0; i < p; i++) scale_row(row(w->errors, i), sd[i], p);
    return 1;
}

/* Places theta in the slots and the shock covariance. */
static int set_parameters(const dsge_pipeline *pipeline, const double *theta, draw *w, arena *a) {
    const dsge_equations *e = pipeline->equations;
    int k = pipeline->dynamics->shocks;
    double *sd = take_dirty(a, k);
    w->z = memcpy(take_dirty(a, e->slots), pipeline->anchor, e->slots * sizeof(double));
    w->covariance = new_matrix(a, k, k), w->factor = new_matrix(a, k, k);
    for (int i = 0; i < pipeline->parameters; i++) {
        if (!isfinite(theta[i])) return 0;
        if (pipeline->target_kind[i] == DSGE_SLOT) w->z[pipeline->target_first[i]] = theta[i];
    }
    run_formulas(e, w->z, take_dirty(a, e->scratch));
    for (int s = e->first_formula; s < e->slots; s++)
        if (!isfinite(w->z[s])) return 0;
    for (int i = 0; i < k; i++) sd[i] = pipeline->sd_slot[i] < 0 ? pipeline->sd[i] : w->z[pipeline->sd_slot[i]];
    for (int i = 0; i < pipeline->parameters; i++) {
        int kind = pipeline->target_kind[i], first = pipeline->target_first[i];
        if (kind == DSGE_SD || kind == DSGE_VARIANCE) sd[first] = kind == DSGE_SD ? theta[i] : sqrt(theta[i]);
    }
    for (int i = 0; i < k; i++) {
        if (!(sd[i] >= 0)) return 0;
        for (int j = 0; j < k; j++) row(w->covariance, i)[j] = sd[i] * sd[j] * pipeline->correlation[i * k + j];
    }
    for (int t = 0; t < pipeline->parameters; t++) {
        int kind = pipeline->target_kind[t], i = pipeline->target_first[t], j = pipeline->target_second[t];
        if (kind == DSGE_CORRELATION && fabs(theta[t]) > 1) return 0;
        if (kind == DSGE_CORRELATION || kind == DSGE_COVARIANCE)
            row(w->covariance, i)[j] = row(w->covariance, j)[i] =
                theta[t] * (kind == DSGE_COVARIANCE ? 1 : sd[i] * sd[j]);
    }
    copy(w->factor, w->covariance, k, k);
    return factor_covariance(w->factor, k);
}

/* Returns the plan that found it, or NULL. */
static const dsge_plan *find_steady_state(const dsge_pipeline *pipeline, double *z, arena a) {
    const dsge_equations *e = pipeline->equations;
    if (pipeline->plans[0] && dsge_track(e, pipeline->plans[0], pipeline->anchor, z, remainder_of(a)))
        return pipeline->plans[0];
    for (int i = 1; i < 3; i++) {
        const dsge_plan *plan = pipeline->plans[i];
        if (dsge_search(e, plan, z, 0, SEARCH_ATTEMPTS, remainder_of(a)) < 0 &&
            dsge_verify(e, plan, z, remainder_of(a)))
            return plan;
    }
    return NULL;
}

/* The Jacobian in the anchor's units, with each row's largest entry on a variable made one. NULL if not finite. */
static double *scaled_jacobian(const dsge_pipeline *pipeline, const double *z, double *row_scale, arena *a) {
    const dsge_dynamics *d = pipeline->dynamics;
    double *raw = take_dirty(a, d->entries), *values = take_dirty(a, d->entries), poison = 0;
    run_jacobian(pipeline->equations, z, raw, take_dirty(a, pipeline->equations->scratch));
    for (int i = 0; i < d->variables; i++) {
        double largest = 0;
        for (int entry = d->row_start[i]; entry < d->row_start[i + 1]; entry++) {
            values[entry] = raw[d->entry_source[entry]] * d->entry_scale[entry];
            if (d->entry_kind[entry] != DSGE_SHOCK) largest = MAX(largest, fabs(values[entry]));
        }
        double inverse = row_scale[i] = largest > 0 ? 1 / largest : 1, sum = 0;
        for (int entry = d->row_start[i]; entry < d->row_start[i + 1]; entry++) sum += values[entry] *= inverse;
        poison += sum * 0;
    }
    return poison == 0 ? values : NULL;
}

/* Whether the result depends on the units of variable v. */
static int units_matter(const dsge_pipeline *pipeline, int v) {
    const dsge_observations *o = pipeline->observations;
    if (!o || (o->start != DSGE_START_STATIONARY && is_state(pipeline->dynamics, v))) return 1;
    for (int j = 0; j < o->series; j++)
        if (o->observed[j] == v) return 1;
    return 0;
}

/* Returns a status. */
static int open_draw(const dsge_pipeline *pipeline, const double *theta, draw *w, arena *a) {
    w->used_qz = 0, w->plan = NULL;
    if (!set_parameters(pipeline, theta, w, a)) return DSGE_BAD_PARAMETERS;
    return !pipeline->observations || set_measurement_errors(pipeline, theta, w, a) ? DSGE_OK : DSGE_BAD_PARAMETERS;
}

/* The steady state, unless the draw has one already, and the linear model there. Returns a status. */
static int linearise_draw(const dsge_pipeline *pipeline, draw *w, arena *a) {
    const dsge_dynamics *d = pipeline->dynamics;
    if (!w->plan && !(w->plan = find_steady_state(pipeline, w->z, *a))) return DSGE_NO_STEADY_STATE;
    w->row_scale = take_dirty(a, d->variables);
    const double *values = scaled_jacobian(pipeline, w->z, w->row_scale, a);
    if (!values) return DSGE_NOT_DIFFERENTIABLE;
    w->units = take_dirty(a, d->variables);
    for (int v = 0; v < d->variables; v++) {
        double level = fabs(w->z[d->slot[v]]);
        int in_logs = d->in_logs[v] && (d->fixed_units || level >= DSGE_SMALLEST_IN_LOGS);
        w->units[v] = in_logs ? d->scale[v] / level : d->scale[v];
        if (isfinite(w->units[v])) continue;
        if (units_matter(pipeline, v)) return DSGE_NO_LOGARITHM;
        w->units[v] = d->scale[v];
    }
    w->linear = open_linear_model(d, values, a);
    return DSGE_OK;
}

static int solve_linear_model(draw *w, arena a) {
    if (solve_by_doubling(&w->linear, a)) return DSGE_OK;
    w->used_qz = 1;
    return solve_by_qz(&w->linear, a);
}

static int solve_draw(const dsge_pipeline *pipeline, const double *theta, draw *w, arena *a) {
    int status = open_draw(pipeline, theta, w, a);
    if (status == DSGE_OK) status = linearise_draw(pipeline, w, a);
    return status == DSGE_OK ? solve_linear_model(w, *a) : status;
}

#endif
