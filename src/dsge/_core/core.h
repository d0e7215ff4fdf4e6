/* The core's records and entry points. Python validates and fills the records; nothing here allocates. */
#ifndef DSGE_CORE_H
#define DSGE_CORE_H

#include <stddef.h>

#include "steady/steady.h"

/* What became of a draw. Checkpoints count draws by these codes, so a new one goes last. */
#define DSGE_STATUSES(X)                                                                                               \
    X(DSGE_OK, "ok")                                                                                                   \
    X(DSGE_BAD_PARAMETERS, "invalid parameters")                                                                       \
    X(DSGE_NO_STEADY_STATE, "no steady state")                                                                         \
    X(DSGE_NOT_DIFFERENTIABLE, "not differentiable")                                                                   \
    X(DSGE_INDETERMINATE, "indeterminate")                                                                             \
    X(DSGE_NO_STABLE_SOLUTION, "no stable solution")                                                                   \
    X(DSGE_RANK_FAILURE, "rank failure")                                                                               \
    X(DSGE_NOT_STATIONARY, "not stationary")                                                                           \
    X(DSGE_SINGULAR_FORECAST, "singular forecast")                                                                     \
    X(DSGE_OUTSIDE_PRIOR, "outside the prior")                                                                         \
    X(DSGE_NO_LOGARITHM, "no logarithm")
#define DSGE_CODE(code, name) code,
enum { DSGE_STATUSES(DSGE_CODE) DSGE_STATUS_COUNT };
extern const char *const dsge_status_names[DSGE_STATUS_COUNT];

/* What an element of theta sets. */
enum {
    DSGE_SLOT,
    DSGE_SD,
    DSGE_VARIANCE,
    DSGE_CORRELATION,
    DSGE_COVARIANCE,
    DSGE_MEASUREMENT_SD,
    DSGE_MEASUREMENT_COR
};

/* How the filter starts. */
enum { DSGE_START_STATIONARY, DSGE_START_DIFFUSE, DSGE_START_WIDE };

/* Python reads these through pipeline.pxi. A unit root has a modulus above DSGE_STATIONARY, and at most DSGE_STABLE. */
#define DSGE_UNIT_ROOT 1e-6
#define DSGE_STABLE (1 + DSGE_UNIT_ROOT)
#define DSGE_STATIONARY (1 - DSGE_UNIT_ROOT)
#define DSGE_SMALLEST_LOADING 1e-4 /* the least that a row of the rules counts as, in its variable's typical size */
#define DSGE_SMALLEST_IN_LOGS 1e-4
#define DSGE_SINGULAR 1e-11
#define DSGE_QZ_RESIDUAL 1e-8
/* Rules are refined if their residual is above this share of their size, or of DSGE_ORDINARY_RULES if that is less. */
#define DSGE_ROUNDING_RESIDUAL 1e-14
#define DSGE_ORDINARY_RULES 1e3
#define DSGE_SINGULAR_VARIANCE 1e-13 /* a forecast variance this small, against the series' own, is rounding error */

/* In a Cholesky factor, as shares of the variances: a pivot that is zero, one that is negative beyond rounding, and
 * the square of a covariance that cannot stand beside a zero pivot. */
#define DSGE_ZERO_PIVOT 1e-14
#define DSGE_NEGATIVE_PIVOT 1e-10
#define DSGE_STRAY_COVARIANCE 1e-12

/* Rounding scatters a root of multiplicity m by the m-th root of the error, but leaves the scattered roots' mean and
 * polynomial accurate. This moves each such cluster on the unit circle back to its mean, in place. */
void dsge_gather_roots(int n, double *re, double *im);

/* The relative loading on unit roots that counts as none. A difference x - x[-1] keeps a loading as large as the
 * distance from its root to the circle, and `gap` is the largest such distance. */
static inline double dsge_negligible_loading(double gap) { return 1e-8 + 4 * gap; }

/* The linearised model, A x(t+1) + B x(t) + C x(t-1) + D e(t) = 0. Equations and variables are in block order. */
typedef struct {
    int variables, states, forwards, shocks, entries, blocks;
    const int *block_start, *needed;
    const int *row_start, *entry_source, *entry_kind, *entry_column;
    const int *states_before, *forwards_before; /* by variable, with one more at the end */
    const int *slot;                            /* by variable */
    const int *in_logs;                         /* by variable */
    int fixed_units;                            /* in_logs holds however small the steady state is */
    const double *entry_scale, *scale, *shock_scale;
    const double *anchor; /* forwards x states: a solution nearby, in scaled units */
} dsge_dynamics;

/* The filter's states. Each is a weighted sum of the model's. */
typedef struct {
    int states;
    const int *group_start, *members; /* the variables that each combines */
    const int *member_entry;          /* the Jacobian entry that weights each of those */
} dsge_filter_states;

typedef struct {
    int series, periods, presample;
    int run_start, run_end; /* the longest run of periods that miss no value, the end not included */
    const int *observed;    /* the variable of each series */
    /* The states upstream of the series are enough only if each block has a unique solution by itself. */
    dsge_filter_states upstream, whole;
    const double *data, *measurement_sd, *measurement_correlation;
    int levels, trending;
    const int *trend_slot;            /* by series: the slot that gives its slope, or -1 */
    const double *trend, *first_time; /* by series */
    int start, diffuse_on_observed;
    double wide_variance;
    struct dsge_trail *trail; /* where the filters leave what the gradient needs, or NULL */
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

/* Where a solved draw goes, in the variables' own order: slots, rules on [states | shocks], shock covariance,
 * and each variable's typical size in the solution's units. */
typedef struct {
    double *slots, *rules, *covariance, *units;
    const int *row, *column; /* by variable and by state of the block order */
} dsge_output;

/* The kernels that take one draw in each vector lane: see lanes.h. */
#define DSGE_MOST_LANES 8
typedef struct dsge_lanes dsge_lanes;

/* One build of the kernels. The first two take up to dsge_group_size draws, and an array of each result. */
typedef struct {
    void (*solutions)(const dsge_pipeline *, const dsge_lanes *, int count, const double *thetas, const dsge_output *,
                      int *status, int *used_qz, double *work);
    void (*likelihoods)(const dsge_pipeline *, const dsge_lanes *, int count, const double *thetas, double *values,
                        int *status, double *work);
    int (*likelihood)(const dsge_pipeline *, const double *theta, double *value, double *work);
    int (*gradient)(const dsge_pipeline *, const dsge_tape *reverse, const double *theta, double *value,
                    double *gradient, double *work);
    void (*covariance)(int variables, int states, int shocks, const int *state_rows, const double *rules,
                       const double *shock_covariance, const double *units, double *out, double *work);
} dsge_kernels;

typedef struct {
    const char *name;
    const dsge_kernels *kernels;
    const dsge_lanes *lanes;
} dsge_target;

/* Lists the targets that this processor can run, the fastest first, and counts them. */
#define DSGE_MOST_TARGETS 6
int dsge_list_targets(dsge_target *found);

/* How many draws of a batch go through the kernels together. */
int dsge_group_size(const dsge_pipeline *, const dsge_lanes *);

/* Each gives the number of doubles that `work` must hold. */
size_t dsge_pipeline_work(const dsge_pipeline *);
size_t dsge_group_work(const dsge_pipeline *, const dsge_lanes *);
size_t dsge_gradient_work(const dsge_pipeline *, const dsge_tape *reverse);
size_t dsge_covariance_work(int variables, int states, int shocks);

#endif
