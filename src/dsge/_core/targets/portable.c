/* The kernels for any CPU, and the choice between builds. */
#include "kernels/entries.h"

#define NAME_OF(code, name) name,
const char *const dsge_status_names[] = {DSGE_STATUSES(NAME_OF)};

dsge_lapack_functions dsge_lapack;

void dsge_use_lapack(void *dgghrd, void *dhgeqz, void *dtgsen, void *dgees, void *dtrsen, void *dtrsyl) {
    dsge_lapack.dgghrd = dgghrd, dsge_lapack.dhgeqz = dhgeqz, dsge_lapack.dtgsen = dtgsen;
    dsge_lapack.dgees = dgees, dsge_lapack.dtrsen = dtrsen, dsge_lapack.dtrsyl = dtrsyl;
}

const dsge_kernels dsge_portable_kernels = {"portable", solve_entry, likelihood_entry, gradient_entry,
                                            covariance_entry};

const dsge_kernels *dsge_fastest_kernels(void) {
#if defined(__x86_64__) && defined(__GNUC__)
    extern const dsge_kernels dsge_avx2_kernels;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return &dsge_avx2_kernels;
#endif
    return &dsge_portable_kernels;
}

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
    size_t scratch = n * (n + 4 * s + 2 * f + 2 * k) + 8 * (s + f) * (s + f + k);
    return inputs + steady + solution + scratch + data + 64 * r * r + ARENA_SLACK;
}

size_t dsge_covariance_work(int variables, int states, int shocks) {
    size_t r = (size_t)variables + states + shocks + 12;
    return 32 * r * r + ARENA_SLACK;
}
