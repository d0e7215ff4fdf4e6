# steady/steady.h, for Cython. The comments are there.

from .equations cimport dsge_equations

cdef extern from "steady/steady.h" nogil:
    double DSGE_GIVEN_RESIDUAL, DSGE_STATED_TOLERANCE, DSGE_STATED_FLOOR, DSGE_BOUND_SLACK, DSGE_VERIFIED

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
        const int *pin_source
        const int *watch_start
        const int *watch_function
        const double *watch_lower
        const double *watch_upper
        double allowed_residual

    size_t dsge_steady_work(const dsge_equations *, const dsge_plan *)
    int dsge_search(const dsge_equations *, const dsge_plan *, double *z, int round, int attempts, double *work)
    int dsge_refine(const dsge_equations *, const dsge_plan *, double *z, double *work)
    int dsge_track(const dsge_equations *, const dsge_plan *, const double *anchor, double *z, double *work)
    int dsge_satisfied(const dsge_equations *, const dsge_plan *, const double *z, double *work)
