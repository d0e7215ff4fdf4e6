/* The entry points of dsge_kernels. Each build of the kernels includes this file. */
#ifndef DSGE_ENTRIES_H
#define DSGE_ENTRIES_H

#include "adjoint/gradient.h"
#include "kernels/batch.h"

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

static void write_solution(const dsge_pipeline *pipeline, const draw *w, const dsge_output *out, arena a) {
    const dsge_dynamics *d = pipeline->dynamics;
    int k = d->shocks, width = d->states + k;
    double *per_state = take_dirty(&a, d->states), *per_shock = take_dirty(&a, k);
    for (int v = 0; v < d->variables; v++)
        if (is_state(d, v)) per_state[d->states_before[v]] = 1 / w->units[v];
    for (int j = 0; j < k; j++) per_shock[j] = 1 / d->shock_scale[j];
    for (int v = 0; v < d->variables; v++) {
        const double *from = row(w->linear.rules, v);
        double *to = out->rules + (ptrdiff_t)out->row[v] * width, units = out->units[out->row[v]] = w->units[v];
        for (int j = 0; j < d->states; j++) to[out->column[j]] = from[w->linear.offset + j] * units * per_state[j];
        for (int j = 0; j < k; j++) to[d->states + j] = from[j] * units * per_shock[j];
    }
    memcpy(out->slots, w->z, pipeline->equations->slots * sizeof(double));
    for (int i = 0; i < k; i++) memcpy(out->covariance + i * k, row(w->covariance, i), k * sizeof(double));
}

static void solutions_entry(const dsge_pipeline *pipeline, const dsge_lanes *lanes, int count, const double *thetas,
                            const dsge_output *out, int *status, int *used_qz, double *work) {
    FLUSH_SUBNORMALS;
    arena a = arena_over(work);
    draw w[DSGE_MOST_LANES];
    solve_draws(pipeline, lanes, count, thetas, w, status, &a);
    for (int i = 0; i < count; i++) {
        if (status[i] == DSGE_OK) write_solution(pipeline, w + i, out + i, a);
        used_qz[i] = w[i].used_qz;
    }
    RESTORE_SUBNORMALS;
}

static void likelihoods_entry(const dsge_pipeline *pipeline, const dsge_lanes *lanes, int count, const double *thetas,
                              double *values, int *status, double *work) {
    FLUSH_SUBNORMALS;
    arena a = arena_over(work);
    draw w[DSGE_MOST_LANES];
    solve_draws(pipeline, lanes, count, thetas, w, status, &a);
    log_likelihoods(pipeline, lanes, count, w, values, status, a);
    RESTORE_SUBNORMALS;
}

static int likelihood_entry(const dsge_pipeline *pipeline, const double *theta, double *value, double *work) {
    FLUSH_SUBNORMALS;
    arena a = arena_over(work);
    draw w;
    int status = solve_draw(pipeline, theta, &w, &a);
    if (status == DSGE_OK) status = log_likelihood(pipeline, &w, value, a);
    if (status != DSGE_OK) *value = -INFINITY;
    RESTORE_SUBNORMALS;
    return status;
}

static int gradient_entry(const dsge_pipeline *pipeline, const dsge_tape *reverse, const double *theta, double *value,
                          double *gradient, double *work) {
    FLUSH_SUBNORMALS;
    int status = value_and_gradient(pipeline, reverse, theta, value, gradient, work);
    RESTORE_SUBNORMALS;
    return status;
}

/* All v variables as the series of a system, from rules that solutions_entry wrote. */
static state_space system_of_rules(int v, int n, int k, const int *state_rows, const double *rules,
                                   const double *shock_covariance, const double *units, arena *a) {
    matrix A = new_matrix(a, v + n, n), impact = new_matrix(a, v + n, k), factor = new_matrix(a, k, k);
    for (int i = 0; i < v + n; i++) {
        int variable = i < v ? i : state_rows[i - v];
        const double *from = rules + (ptrdiff_t)variable * (n + k);
        double scale = i < v ? 1 : 1 / units[variable];
        for (int j = 0; j < n; j++) row(A, i)[j] = scale * from[j] * units[state_rows[j]];
        for (int j = 0; j < k; j++) row(impact, i)[j] = scale * from[n + j];
    }
    for (int i = 0; i < k; i++) memcpy(row(factor, i), shock_covariance + i * k, k * sizeof(double));
    factor_covariance(factor, k);
    matrix B = product(a, impact, factor, v + n, k, k);
    double *shock_sizes = take(a, k);
    for (int i = 0; i < v; i++)
        for (int j = 0; j < k; j++) shock_sizes[j] = MAX(shock_sizes[j], fabs(row(B, i)[j]) / units[i]);
    return (state_space){v, n, k, A, B, units, shock_sizes};
}

/* The variables' covariance under one draw's rules. NaN for a variable that a unit root reaches. */
static void covariance_entry(int v, int states, int k, const int *state_rows, const double *rules,
                             const double *shock_covariance, const double *units, double *out, double *work) {
    FLUSH_SUBNORMALS;
    arena a = arena_over(work);
    state_space m = system_of_rules(v, states, k, state_rows, rules, shock_covariance, units, &a);
    int *wanders = (int *)take(&a, v);
    matrix P;
    int found = stationary_covariance(&m, &P, wanders, &a), n = m.states;
    matrix half = product(&a, P, transposed(&a, m.A, v, n), n, n, v), result = product(&a, m.A, half, v, n, v);
    add_outer(result, m.B, v, k, a);
    for (int i = 0; i < v; i++)
        for (int j = 0; j < v; j++)
            out[(ptrdiff_t)i * v + j] = !found || wanders[i] || wanders[j] ? NAN : row(result, MIN(i, j))[MAX(i, j)];
    RESTORE_SUBNORMALS;
}

#define KERNELS                                                                                                        \
    { solutions_entry, likelihoods_entry, likelihood_entry, gradient_entry, covariance_entry }

#endif
