# equations.h and tape.h, for Cython. The comments are there.

cdef extern from "equations.h" nogil:
    enum:
        DSGE_ABI
        DSGE_LEAD, DSGE_NOW, DSGE_LAG, DSGE_SHOCK
        DSGE_LINEAR, DSGE_FACTOR
        DSGE_FORMULAS, DSGE_STATED, DSGE_JACOBIAN, DSGE_FIRST_STATIC

    ctypedef struct dsge_table:
        int abi, count

    ctypedef struct dsge_routine:
        int input_count, constant_count, instruction_count, output_count
        const int *inputs
        const double *constants
        const int *code
        const int *outputs

    ctypedef struct dsge_tape:
        const dsge_table *table
        const dsge_routine *routines
        int count, slots, scratch

    const char *dsge_operation_names[]
    void dsge_run(const dsge_tape *tape, int f, const double *z, double *out, double *scratch)
    void dsge_sweep(
        const dsge_tape *tape, const dsge_tape *reverse, int f, const double *z, const double *weights,
        double *adjoint, double *scratch,
    )
    int dsge_sweep_work(const dsge_tape *reverse)

    ctypedef struct dsge_equations:
        dsge_tape tape
        int unknowns, slots, first_formula, most_outputs, stated_count, scratch
        const int *terms
        const int *entry_start
        const int *entry_term
        const int *entry_slot
        const int *entry_flags
        const int *soft
        const int *stated

    void run_formulas(const dsge_equations *e, double *z, double *scratch)
