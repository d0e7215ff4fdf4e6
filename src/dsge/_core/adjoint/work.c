/* The memory of a gradient. It is an upper bound: pages that a draw never touches cost nothing. */
#include "adjoint/trail.h"

size_t dsge_gradient_work(const dsge_pipeline *pipeline, const dsge_tape *reverse) {
    const dsge_dynamics *d = pipeline->dynamics;
    const dsge_equations *e = pipeline->equations;
    trail_sizes kept = sizes_of_trail(pipeline);
    size_t n = d->variables + 8, r = (size_t)d->states + d->shocks + pipeline->observations->series + 12, steady = 0;
    size_t width = r + d->forwards;
    for (int i = 0; i < 3; i++)
        if (pipeline->plans[i]) steady = MAX(steady, dsge_steady_work(e, pipeline->plans[i]));
    size_t slots = e->slots + 2 * (size_t)d->entries + dsge_sweep_work(reverse);
    size_t solution = n * (n + 4 * width) + 12 * width * width;
    return dsge_pipeline_work(pipeline) + kept.fast + kept.slow + kept.diffuse + slots + steady + solution +
           128 * r * r + ARENA_SLACK;
}
