/* What every target shares: the statuses' names, LAPACK, and the sizes of workspaces. */
#include "lanes.h"
#include "linalg/doubling.h"

#define NAME_OF(code, name) name,
const char *const dsge_status_names[] = {DSGE_STATUSES(NAME_OF)};

/* Upper bounds. Pages that a draw never touches cost nothing. */
size_t dsge_pipeline_work(const dsge_pipeline *pipeline) {
    const dsge_dynamics *d = pipeline->dynamics;
    size_t n = d->variables + 8, s = d->states + 8, f = d->forwards + 8, k = d->shocks + 8, steady = 0;
    const dsge_observations *o = pipeline->observations;
    size_t r = s + k + (o ? o->series : 0), data = o ? (size_t)o->periods * o->series : 0;
    for (int i = 0; i < 3; i++)
        if (pipeline->plans[i]) steady = MAX(steady, dsge_steady_work(pipeline->equations, pipeline->plans[i]));
    size_t inputs = pipeline->equations->slots + 2 * (size_t)pipeline->equations->scratch + 2 * (size_t)d->entries +
                    3 * k * k + 4 * n + 2 * r;
    size_t solution = (n + s + f) * (s + k) + LEVELS * s * s;
    size_t scratch = n * (2 * n + 5 * s + 3 * f + 4 * k) + 8 * (s + f) * (s + f + k);
    size_t settled = data + 80 * r + 24 * r * r;
    for (int periods = o ? o->periods : 0; periods > 1; periods /= 2) settled += 4 * s * s + 8 * ARENA_GAP;
    return inputs + steady + solution + scratch + data + settled + 64 * r * r + ARENA_SLACK;
}

int dsge_group_size(const dsge_pipeline *pipeline, const dsge_lanes *lanes) {
    return dsge_filters_in_lanes(pipeline) || dsge_solves_in_lanes(pipeline) ? lanes->width : 1;
}

/* Each draw keeps what it has built, and the lanes need as much again. */
size_t dsge_group_work(const dsge_pipeline *pipeline, const dsge_lanes *lanes) {
    return 2 * dsge_group_size(pipeline, lanes) * dsge_pipeline_work(pipeline);
}

size_t dsge_covariance_work(int variables, int states, int shocks) {
    size_t r = (size_t)variables + states + shocks + 12;
    return 32 * r * r + ARENA_SLACK;
}
