/* The entry points of dsge_lanes. Each file in targets/lanes/ defines LANES and includes this one.
 * Lanes that have no task repeat the last, so they ask for no work of their own. */
#ifndef DSGE_LANE_ENTRIES_H
#define DSGE_LANE_ENTRIES_H

#include "kernels/fast_filters.h"
#include "kernels/first_order.h"
#include "steady/newton_in_lanes.h"

static void put_in_lane(int l, number *to, const double *from, size_t count) {
    for (size_t i = 0; i < count; i++) ((double *)to)[i * LANES + l] = from[i];
}

static void put_matrix_in_lane(int l, matrix to, dsge_matrix from, int rows, int columns) {
    for (int i = 0; i < rows; i++) put_in_lane(l, row(to, i), from.at + i * from.stride, columns);
}

static void get_matrix_from_lane(int l, dsge_matrix to, matrix from, int rows, int columns) {
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++) to.at[i * to.stride + j] = ((const double *)row(from, i))[j * LANES + l];
}

static void solve_entry(const dsge_dynamics *d, int count, dsge_linear_task *tasks, double *work) {
    arena a = arena_over(work);
    number *values = take_dirty(&a, d->entries);
    EACH_LANE(l) put_in_lane(l, values, tasks[MIN(l, count - 1)].values, d->entries);
    linear_model m = open_linear_model(d, values, &a);
    mask solved = solve_by_doubling(&m, a);
    for (int l = 0; l < count; l++) {
        if (!(tasks[l].solved = LANE(solved, l) != 0)) continue;
        get_matrix_from_lane(l, tasks[l].on_shocks, m.rules, d->variables, d->shocks);
        get_matrix_from_lane(l, tasks[l].on_states, corner(m.rules, 0, m.offset), d->variables, d->states);
    }
}

static fast_filter filters_side_by_side(int count, const dsge_filter_task *tasks, arena *a) {
    int method = tasks->method, p = tasks->p, n = tasks->n, r = p + n;
    int standard = method == DSGE_RICCATI || tasks->head, joint_rows = standard ? r : p, noise_rows = standard ? r : 0;
    int fall_rows = method == DSGE_CHANDRASEKHAR_FROM_FALL ? p : 0;
    size_t values = (size_t)tasks->periods * p;
    number *data = take_dirty(a, values);
    fast_filter f = {.method = method,
                     .head = tasks->head,
                     .tail = tasks->tail,
                     .k = {.p = p, .n = n, .periods = tasks->periods, .presample = tasks->presample}};
    f.k.data = data, f.k.own = take(a, p), f.k.A = dirty_matrix(a, r, n), f.k.noise = dirty_matrix(a, noise_rows, r);
    f.start.joint = dirty_matrix(a, joint_rows, r), f.start.mean = dirty_matrix(a, 1, r);
    f.fall = dirty_matrix(a, fall_rows, r), f.k.sources = tasks->sources, f.k.shocks = dirty_matrix(a, f.k.sources, r);
    if (tasks->driven.at) f.k.driven = dirty_matrix(a, p, r);
    EACH_LANE(l) {
        const dsge_filter_task *task = tasks + MIN(l, count - 1);
        put_in_lane(l, data, task->data, values);
        put_in_lane(l, f.k.own, task->own, p);
        put_matrix_in_lane(l, f.k.A, task->A, r, n);
        put_matrix_in_lane(l, f.k.shocks, task->shocks, f.k.sources, r);
        put_matrix_in_lane(l, f.k.noise, task->noise, noise_rows, r);
        put_matrix_in_lane(l, f.start.joint, task->joint, joint_rows, r);
        put_matrix_in_lane(l, f.start.mean, task->mean, 1, r);
        put_matrix_in_lane(l, f.fall, task->fall, fall_rows, r);
        put_matrix_in_lane(l, f.k.driven, task->driven, f.k.driven.at ? p : 0, r);
    }
    f.k.flipped = transposed(a, f.k.A, r, n);
    return f;
}

static void filter_entry(int count, dsge_filter_task *tasks, double *work) {
    arena a = arena_over(work);
    fast_filter f = filters_side_by_side(count, tasks, &a);
    number value = constant(0);
    mask done = run_fast_filter(&f, &value, a);
    for (int l = 0; l < count; l++) tasks[l].value = LANE(value, l), tasks[l].done = LANE(done, l) != 0;
}

#define LANE_KERNELS                                                                                                   \
    { LANES, refine_entry, solve_entry, filter_entry }

#endif
