/* The core's records and entry points. Python validates and fills the records; nothing here allocates. */
#ifndef DSGE_CORE_H
#define DSGE_CORE_H

#include <stddef.h>

#include "steady/steady.h"

/* solve/batch/pipeline.py words these, in the same order. */
enum {
    DSGE_OK,
    DSGE_BAD_PARAMETERS,
    DSGE_NO_STEADY_STATE,
    DSGE_NOT_DIFFERENTIABLE,
    DSGE_INDETERMINATE,
    DSGE_NO_STABLE_SOLUTION,
    DSGE_RANK_FAILURE,
    DSGE_NOT_STATIONARY,
    DSGE_SINGULAR_FORECAST
};
enum { DSGE_SLOT, DSGE_SD, DSGE_VARIANCE, DSGE_CORRELATION, DSGE_COVARIANCE, DSGE_MEASUREMENT_SD };

/* These four stand again in solve/perturbation/first_order.py, and tests hold the two routes equal. */
#define DSGE_STABLE (1.0 + 1e-6)
#define DSGE_SMALLEST_IN_LOGS 1e-4
#define DSGE_SINGULAR 1e-11
#define DSGE_QZ_RESIDUAL 1e-8

/* The linearised model, A x(t+1) + B x(t) + C x(t-1) + D e(t) = 0. Equations and variables are in block order. */
typedef struct {
    int variables, states, forwards, shocks, entries, blocks;
    const int *block_start, *needed;
    const int *row_start, *entry_source, *entry_kind, *entry_column;
    const int *states_before, *forwards_before; /* by variable, with one more at the end */
    const int *slot;                            /* by variable */
    const int *in_logs;                         /* by variable */
    const double *entry_scale, *scale, *shock_scale;
    const double *anchor; /* forwards x states: a solution nearby, in scaled units */
} dsge_dynamics;

typedef struct {
    int series, periods, states, complete;
    const int *observed;              /* the variable of each series */
    const int *group_start, *members; /* the variables that each of the filter's states combines */
    const int *member_entry;          /* the Jacobian entry that weights each of those */
    const double *data, *measurement_sd;
} dsge_observations;

/* All that a draw needs. */
typedef struct {
    const dsge_equations *equations;
    const dsge_plan *plans[3]; /* the anchor's, then those to search with; NULL where there is none */
    const dsge_dynamics *dynamics;
    const dsge_observations *observations;
    int parameters;
    const int *target_kind, *target_first, *target_second;
    const int *sd_slot;   /* by shock: the slot that gives its sd, or -1 */
    const double *anchor; /* the slots at one solved point */
    const double *sd, *correlation;
} dsge_pipeline;

/* Where a solved draw goes, in the variables' own order: slots, rules on [states | shocks], shock covariance. */
typedef struct {
    double *slots, *rules, *covariance;
    const int *row, *column; /* by variable and by state of the block order */
} dsge_output;

/* LAPACK, from SciPy. These three use only level-1 BLAS, which never starts threads of its own. */
typedef struct {
    void (*dgghrd)(char *, char *, int *, int *, int *, double *, int *, double *, int *, double *, int *, double *,
                   int *, int *);
    void (*dhgeqz)(char *, char *, char *, int *, int *, int *, double *, int *, double *, int *, double *, double *,
                   double *, double *, int *, double *, int *, double *, int *, int *);
    void (*dtgsen)(int *, int *, int *, int *, int *, double *, int *, double *, int *, double *, double *, double *,
                   double *, int *, double *, int *, int *, double *, double *, double *, double *, int *, int *, int *,
                   int *);
} dsge_lapack_functions;
extern dsge_lapack_functions dsge_lapack;
void dsge_use_lapack(void *dgghrd, void *dhgeqz, void *dtgsen);

/* One build of the dense kernels. */
typedef struct {
    const char *name;
    int (*solve)(const dsge_pipeline *, const double *theta, const dsge_output *, double *work, int *used_qz);
    int (*likelihood)(const dsge_pipeline *, const double *theta, double *value, double *work);
    void (*covariance)(int variables, int states, int shocks, const int *state_rows, const double *rules,
                       const double *shock_covariance, double *out, double *work);
} dsge_kernels;
extern const dsge_kernels dsge_portable_kernels;
const dsge_kernels *dsge_fastest_kernels(void);

/* Each gives the number of doubles that `work` must hold. */
size_t dsge_pipeline_work(const dsge_pipeline *);
size_t dsge_covariance_work(int variables, int states, int shocks);

#endif
