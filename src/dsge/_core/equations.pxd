# equations.h, for Cython. The comments are there.

cdef extern from "equations.h" nogil:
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
        int unknowns, slots, first_formula, most_outputs, stated_count, scratch
        const int *terms
        const int *entry_start
        const int *entry_term
        const int *entry_slot
        const int *entry_flags
        const int *soft
        const int *stated
