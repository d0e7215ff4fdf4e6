/* What passes between the kernels for one draw and those that take one draw in each vector lane.
 *
 * The lanes do the steps that are the same for every draw: Newton's method from the anchor, the solution by doubling,
 * and a fast filter. What a lane gives depends on nothing in the others. A lane that fails is done again alone: see
 * kernels/batch.h. */
#ifndef DSGE_LANES_H
#define DSGE_LANES_H

#include "core.h"

typedef struct {
    double *at;
    ptrdiff_t stride;
} dsge_matrix;

/* A draw's linear model, as in kernels/first_order.h. The rules are written only if it is solved. */
typedef struct {
    const double *values;
    dsge_matrix on_shocks, on_states;
    int solved;
} dsge_linear_task;

enum { DSGE_NO_FILTER, DSGE_CHANDRASEKHAR, DSGE_CHANDRASEKHAR_FROM_FALL, DSGE_RICCATI };

/* A draw's filter, as in kernels/filter.h. The tasks of one call agree in their first line, and in their gaps. */
typedef struct {
    int method, head, tail, p, n, sources, periods, presample;
    const double *data, *own;
    dsge_matrix A, driven, shocks, noise, joint, mean, fall;
    double value;
    int done;
} dsge_filter_task;

/* Each function takes from one to `width` tasks. */
struct dsge_lanes {
    int width;
    void (*refine)(const dsge_equations *, const dsge_plan *, int count, double *const *z, int *solved, double *work);
    void (*solve)(const dsge_dynamics *, int count, dsge_linear_task *, double *work);
    void (*filter)(int count, dsge_filter_task *, double *work);
};

/* Past these sizes, several draws no longer fit in a core's cache, and one at a time is faster. */
static inline int dsge_solves_in_lanes(const dsge_pipeline *pipeline) { return pipeline->dynamics->variables <= 200; }

static inline int dsge_refines_in_lanes(const dsge_pipeline *pipeline) {
    return pipeline->plans[0] && pipeline->plans[0]->largest <= 100;
}

static inline int dsge_filters_in_lanes(const dsge_pipeline *pipeline) {
    return pipeline->observations && pipeline->observations->upstream.states <= 100;
}

#endif
