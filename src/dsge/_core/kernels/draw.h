/* One draw, from a parameter vector to a solution or a likelihood. Each build of the kernels includes this file. */
#ifndef DSGE_DRAW_H
#define DSGE_DRAW_H

#include "kernels/kalman.h"
#include "kernels/qz.h"

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
/* Powers of a stable matrix sink through the subnormal numbers, which some CPUs handle a hundred times slower. */
#define FLUSH_SUBNORMALS                                                                                               \
    unsigned saved_mode = _mm_getcsr();                                                                                \
    _mm_setcsr(saved_mode | 0x8040)
#define RESTORE_SUBNORMALS _mm_setcsr(saved_mode)
#else
#define FLUSH_SUBNORMALS (void)0
#define RESTORE_SUBNORMALS (void)0
#endif

#define SEARCH_ATTEMPTS 24

typedef struct {
    double *z, *measurement_sd;
    double *units; /* by variable: what turns its scaled deviation into the solution's units */
    matrix covariance, factor;
    linear_model linear;
    int used_qz;
} draw;

/* Places theta in the slots, the shock covariance and the measurement errors. */
static int set_parameters(const dsge_pipeline *pipeline, const double *theta, draw *w, arena *a) {
    const dsge_equations *e = pipeline->equations;
    int k = pipeline->dynamics->shocks, p = pipeline->observations ? pipeline->observations->series : 0;
    double *sd = take_dirty(a, k);
    w->z = memcpy(take_dirty(a, e->slots), pipeline->anchor, e->slots * sizeof(double));
    w->measurement_sd = take_dirty(a, p);
    w->covariance = new_matrix(a, k, k), w->factor = new_matrix(a, k, k);
    for (int j = 0; j < p; j++) w->measurement_sd[j] = pipeline->observations->measurement_sd[j];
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
        if (kind == DSGE_MEASUREMENT_SD && (w->measurement_sd[first] = theta[i]) < 0) return 0;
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

static int find_steady_state(const dsge_pipeline *pipeline, double *z, arena a) {
    const dsge_equations *e = pipeline->equations;
    if (pipeline->plans[0] && dsge_track(e, pipeline->plans[0], pipeline->anchor, z, remainder_of(a))) return 1;
    for (int i = 1; i < 3; i++) {
        const dsge_plan *plan = pipeline->plans[i];
        if (dsge_search(e, plan, z, 0, SEARCH_ATTEMPTS, remainder_of(a)) < 0 &&
            dsge_verify(e, plan, z, remainder_of(a)))
            return 1;
    }
    return 0;
}

/* The Jacobian in the anchor's units, with each row's largest entry on a variable made one. NULL if not finite. */
static double *scaled_jacobian(const dsge_pipeline *pipeline, const double *z, arena *a) {
    const dsge_dynamics *d = pipeline->dynamics;
    double *raw = take_dirty(a, d->entries), *values = take_dirty(a, d->entries), poison = 0;
    run_jacobian(pipeline->equations, z, raw, take_dirty(a, pipeline->equations->scratch));
    for (int i = 0; i < d->variables; i++) {
        double largest = 0;
        for (int entry = d->row_start[i]; entry < d->row_start[i + 1]; entry++) {
            values[entry] = raw[d->entry_source[entry]] * d->entry_scale[entry];
            if (d->entry_kind[entry] != DSGE_SHOCK) largest = MAX(largest, fabs(values[entry]));
        }
        double inverse = largest > 0 ? 1 / largest : 1, sum = 0;
        for (int entry = d->row_start[i]; entry < d->row_start[i + 1]; entry++) sum += values[entry] *= inverse;
        poison += sum * 0;
    }
    return poison == 0 ? values : NULL;
}

static int solve_draw(const dsge_pipeline *pipeline, const double *theta, draw *w, arena *a) {
    const dsge_dynamics *d = pipeline->dynamics;
    w->used_qz = 0;
    if (!set_parameters(pipeline, theta, w, a)) return DSGE_BAD_PARAMETERS;
    if (!find_steady_state(pipeline, w->z, *a)) return DSGE_NO_STEADY_STATE;
    const double *values = scaled_jacobian(pipeline, w->z, a);
    if (!values) return DSGE_NOT_DIFFERENTIABLE;
    w->units = take_dirty(a, d->variables);
    for (int v = 0; v < d->variables; v++) {
        double level = fabs(w->z[d->slot[v]]);
        w->units[v] = d->in_logs[v] && level >= DSGE_SMALLEST_IN_LOGS ? d->scale[v] / level : d->scale[v];
    }
    w->linear = open_linear_model(d, values, a);
    if (solve_by_doubling(&w->linear, *a)) return DSGE_OK;
    w->used_qz = 1;
    return solve_by_qz(&w->linear, *a);
}

static void write_solution(const dsge_pipeline *pipeline, const draw *w, const dsge_output *out, arena a) {
    const dsge_dynamics *d = pipeline->dynamics;
    int k = d->shocks, width = d->states + k;
    double *per_state = take_dirty(&a, d->states), *per_shock = take_dirty(&a, k);
    for (int v = 0; v < d->variables; v++)
        if (is_state(d, v)) per_state[d->states_before[v]] = 1 / w->units[v];
    for (int j = 0; j < k; j++) per_shock[j] = 1 / d->shock_scale[j];
    for (int v = 0; v < d->variables; v++) {
        const double *from = row(w->linear.rules, v);
        double *to = out->rules + (ptrdiff_t)out->row[v] * width, units = w->units[v];
        for (int j = 0; j < d->states; j++) to[out->column[j]] = from[w->linear.offset + j] * units * per_state[j];
        for (int j = 0; j < k; j++) to[d->states + j] = from[j] * units * per_shock[j];
    }
    memcpy(out->slots, w->z, pipeline->equations->unknowns * sizeof(double));
    for (int i = 0; i < k; i++) memcpy(out->covariance + i * k, row(w->covariance, i), k * sizeof(double));
}

static int solve_entry(const dsge_pipeline *pipeline, const double *theta, const dsge_output *out, double *work,
                       int *used_qz) {
    FLUSH_SUBNORMALS;
    arena a = arena_over(work);
    draw w;
    int status = solve_draw(pipeline, theta, &w, &a);
    if (status == DSGE_OK) write_solution(pipeline, &w, out, a);
    *used_qz = w.used_qz;
    RESTORE_SUBNORMALS;
    return status;
}

/* The smallest system that gives the observed series. States whose lags stand in one and the same equation, and in
 * no other, matter only through their sum in it, so that sum is one state of the filter. */
static state_space observed_system(const dsge_pipeline *pipeline, const draw *w, arena *a) {
    const dsge_dynamics *d = pipeline->dynamics;
    const dsge_observations *o = pipeline->observations;
    const linear_model *linear = &w->linear;
    int p = o->series, n = o->states, k = d->shocks, width = linear->offset + d->states;
    state_space m = {p, n, k, new_matrix(a, p + n, n), new_matrix(a, p + n, k)};
    arena local = *a;
    matrix rows = new_matrix(&local, p + n, width), factor = new_matrix(&local, k, k);
    int *column = (int *)take_dirty(&local, n);
    for (int j = 0; j < p; j++)
        add_multiple(row(rows, j), w->units[o->observed[j]], row(linear->rules, o->observed[j]), width);
    for (int g = 0; g < n; g++) {
        int lead = o->group_start[g];
        for (int i = lead + 1; i < o->group_start[g + 1]; i++)
            if (fabs(linear->values[o->member_entry[i]]) > fabs(linear->values[o->member_entry[lead]])) lead = i;
        double weight = linear->values[o->member_entry[lead]];
        for (int i = o->group_start[g]; i < o->group_start[g + 1]; i++) {
            double share = i == lead ? 1 : weight == 0 ? 0 : linear->values[o->member_entry[i]] / weight;
            add_multiple(row(rows, p + g), share, row(linear->rules, o->members[i]), width);
        }
        column[g] = linear->offset + d->states_before[o->members[lead]];
    }
    for (int i = 0; i < p + n; i++)
        for (int g = 0; g < n; g++) row(m.A, i)[g] = row(rows, i)[column[g]];
    for (int j = 0; j < k; j++) add_multiple(row(factor, j), 1 / d->shock_scale[j], row(w->factor, j), k);
    multiply(m.B, SET, rows, factor, p + n, k, k);
    return m;
}

static int likelihood_entry(const dsge_pipeline *pipeline, const double *theta, double *value, double *work) {
    FLUSH_SUBNORMALS;
    arena a = arena_over(work);
    draw w;
    int status = solve_draw(pipeline, theta, &w, &a);
    if (status == DSGE_OK) {
        state_space m = observed_system(pipeline, &w, &a);
        status = log_likelihood(&m, pipeline->observations, w.measurement_sd, value, a);
    }
    if (status != DSGE_OK) *value = -INFINITY;
    RESTORE_SUBNORMALS;
    return status;
}

/* The variables' covariance under one draw's rules. NaN for a variable with a unit root. */
static void covariance_entry(int v, int n, int k, const int *state_rows, const double *rules,
                             const double *shock_covariance, double *out, double *work) {
    FLUSH_SUBNORMALS;
    arena a = arena_over(work);
    state_space m = {v, n, k, new_matrix(&a, v + n, n), new_matrix(&a, v + n, k)};
    matrix impact = new_matrix(&a, v + n, k), factor = new_matrix(&a, k, k), P = new_matrix(&a, n, n);
    matrix flipped = new_matrix(&a, n, v), half = new_matrix(&a, n, v), result = new_matrix(&a, v, v);
    double *wanders = take(&a, v);
    for (int i = 0; i < v + n; i++) {
        const double *from = rules + (ptrdiff_t)(i < v ? i : state_rows[i - v]) * (n + k);
        memcpy(row(m.A, i), from, n * sizeof(double));
        memcpy(row(impact, i), from + n, k * sizeof(double));
    }
    for (int i = 0; i < k; i++) memcpy(row(factor, i), shock_covariance + i * k, k * sizeof(double));
    factor_covariance(factor, k);
    multiply(m.B, SET, impact, factor, v + n, k, k);
    stationary_covariance(&m, P, wanders, a);
    transpose(flipped, m.A, v, n);
    multiply(half, SET, P, flipped, n, n, v);
    multiply(result, SET, m.A, half, v, n, v);
    add_outer(result, m.B, v, k, a);
    for (int i = 0; i < v; i++)
        for (int j = 0; j < v; j++)
            out[(ptrdiff_t)i * v + j] = wanders[i] || wanders[j] ? NAN : row(result, MIN(i, j))[MAX(i, j)];
    RESTORE_SUBNORMALS;
}

#endif
