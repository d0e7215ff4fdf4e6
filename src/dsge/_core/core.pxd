# core.h, for Cython. The comments are there.

cdef extern from "core.h" nogil:
    int DSGE_ABI
    ctypedef void dsge_body(const double *z, double *out) noexcept nogil

    ctypedef struct dsge_table:
        int abi, slots, static_count
        dsge_body *formulas
        dsge_body *stated
        dsge_body *jacobian
        dsge_body **statics

    ctypedef struct dsge_equations:
        const dsge_table *table
        int unknowns, slots, first_formula, most_outputs, stated_count
        const int *terms
        const int *entry_start
        const int *entry_term
        const int *entry_slot
        const int *entry_flags
        const int *soft
        const int *stated

    ctypedef struct dsge_plan:
        int blocks, largest, check_count, pin_count, verify_stated
        const int *function_start
        const int *functions
        const int *unknown_start
        const int *unknowns
        const int *linear
        const int *entry_column
        const int *sign
        const int *likely
        const int *is_input
        const int *lift
        const int *checks
        const int *pins
        const double *start
        const double *lower
        const double *upper
        const double *guess

    ctypedef struct dsge_dynamics:
        int variables, states, forwards, shocks, entries, blocks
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

    ctypedef struct dsge_observations:
        int series, periods, states, complete
        const int *observed
        const int *group_start
        const int *members
        const int *member_entry
        const double *data
        const double *measurement_sd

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
        const int *row
        const int *column

    ctypedef struct dsge_kernels:
        const char *name
        int (*solve)(const dsge_pipeline *, const double *, const dsge_output *, double *, int *) noexcept nogil
        int (*likelihood)(const dsge_pipeline *, const double *, double *, double *) noexcept nogil
        void (*covariance)(int, int, int, const int *, const double *, const double *, double *, double *) noexcept nogil

    const dsge_kernels dsge_portable_kernels
    const dsge_kernels *dsge_fastest_kernels()
    void dsge_use_lapack(void *dgghrd, void *dhgeqz, void *dtgsen)

    size_t dsge_steady_work(const dsge_equations *, const dsge_plan *)
    size_t dsge_pipeline_work(const dsge_pipeline *)
    size_t dsge_covariance_work(int, int, int)

    int dsge_search(const dsge_equations *, const dsge_plan *, double *z, int round, int attempts, double *work)
    int dsge_refine(const dsge_equations *, const dsge_plan *, double *z, double *work)
    int dsge_track(const dsge_equations *, const dsge_plan *, const double *anchor, double *z, double *work)
    int dsge_satisfied(const dsge_equations *, const dsge_plan *, const double *z, double *work)
