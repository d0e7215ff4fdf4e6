# The declarations of paths/stacked.h.

cdef extern from "paths/stacked.h" nogil:
    ctypedef struct dsge_pattern:
        int variables, states, entries
        const int *row
        const int *kind
        const int *variable
        const int *place

    ctypedef struct dsge_stack:
        int periods
        const double *values
        const double *right
        const double *units
        const double *end

    size_t dsge_stacked_work(const dsge_pattern *, int periods)
    double dsge_stacked_solve(const dsge_pattern *, const dsge_stack *, double *x, unsigned char *loose, double *work)
