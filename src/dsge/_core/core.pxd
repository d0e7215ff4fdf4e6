# core.h, for Cython. The comments are there.

from .equations cimport dsge_equations, dsge_tape
from .plan cimport dsge_plan

cdef extern from "core.h" nogil:
    enum:
        DSGE_OUTSIDE_PRIOR, DSGE_STATUS_COUNT, DSGE_MOST_LANES, DSGE_MOST_TARGETS
        DSGE_SLOT, DSGE_SD, DSGE_VARIANCE, DSGE_CORRELATION, DSGE_COVARIANCE, DSGE_MEASUREMENT_SD, DSGE_MEASUREMENT_COR
        DSGE_START_STATIONARY, DSGE_START_DIFFUSE, DSGE_START_WIDE

    const char **dsge_status_names
    const double DSGE_STABLE, DSGE_STATIONARY, DSGE_SMALLEST_LOADING, DSGE_SMALLEST_IN_LOGS
    const double DSGE_SINGULAR, DSGE_QZ_RESIDUAL, DSGE_ROUNDING_RESIDUAL, DSGE_ORDINARY_RULES, DSGE_SINGULAR_VARIANCE
    const double DSGE_ZERO_PIVOT, DSGE_NEGATIVE_PIVOT, DSGE_STRAY_COVARIANCE

    void dsge_gather_roots(int n, double *re, double *im)
    double dsge_negligible_loading(double gap)

    ctypedef struct dsge_dynamics:
        int variables, states, forwards, shocks, entries, blocks, fixed_units
        const int *block_start
        const int *needed
        const int *row_start
        const int *entry_source
        const int *entry_kind
        const int *entry_column
        const int *states_before
        const int *forwards_before
        const int *slot
        const int *in_logs
        const double *entry_scale
        const double *scale
        const double *shock_scale
        const double *anchor

    ctypedef struct dsge_filter_states:
        int states
        const int *group_start
        const int *members
        const int *member_entry

    ctypedef struct dsge_observations:
        int series, periods, presample, run_start, run_end, levels, trending, start, diffuse_on_observed
        const int *observed
        dsge_filter_states upstream, whole
        const double *data
        const double *measurement_sd
        const double *measurement_correlation
        const int *trend_slot
        const double *trend
        const double *first_time
        double wide_variance

    ctypedef struct dsge_pipeline:
        const dsge_equations *equations
        const dsge_plan *plans[3]
        const dsge_dynamics *dynamics
        const dsge_observations *observations
        int parameters
        const int *target_kind
        const int *target_first
        const int *target_second
        const int *sd_slot
        const double *anchor
        const double *sd
        const double *correlation

    ctypedef struct dsge_output:
        double *slots
        double *rules
        double *covariance
        double *units
        const int *row
        const int *column

    ctypedef struct dsge_lanes

    ctypedef struct dsge_kernels:
        void (*solutions)(
            const dsge_pipeline *, const dsge_lanes *, int, const double *, const dsge_output *, int *, int *, double *
        ) noexcept nogil
        void (*likelihoods)(
            const dsge_pipeline *, const dsge_lanes *, int, const double *, double *, int *, double *
        ) noexcept nogil
        int (*likelihood)(const dsge_pipeline *, const double *, double *, double *) noexcept nogil
        int (*gradient)(
            const dsge_pipeline *, const dsge_tape *, const double *, double *, double *, double *
        ) noexcept nogil
        void (*covariance)(
            int, int, int, const int *, const double *, const double *, const double *, double *, double *
        ) noexcept nogil

    ctypedef struct dsge_target:
        const char *name
        const dsge_kernels *kernels
        const dsge_lanes *lanes

    int dsge_list_targets(dsge_target *found)
    int dsge_group_size(const dsge_pipeline *, const dsge_lanes *)

    size_t dsge_pipeline_work(const dsge_pipeline *)
    size_t dsge_group_work(const dsge_pipeline *, const dsge_lanes *)
    size_t dsge_covariance_work(int, int, int)
