/* A tape, as in codegen/tape.py, and the two ways to run it. Nothing here needs the GIL. */
#ifndef DSGE_TAPE_H
#define DSGE_TAPE_H

#include "dsge_model.h"

/* Its registers are the slots that it reads, then its constants, then one for each instruction. */
typedef struct {
    int input_count, constant_count, instruction_count, output_count;
    const int *inputs;
    const double *constants;
    const int *code;    /* four numbers for each instruction: the operation, and three registers */
    const int *outputs; /* registers */
} dsge_routine;

typedef struct {
    const dsge_table *table; /* the compiled routines, or NULL to interpret them */
    const dsge_routine *routines;
    int count, slots;
    int scratch; /* the doubles of scratch space that running any routine needs, on either back end */
} dsge_tape;

/* By their codes; NULL follows the last. */
extern const char *const dsge_operation_names[];

void dsge_interpret(const dsge_routine *routine, const double *z, double *out, double *scratch);

static inline void dsge_run(const dsge_tape *tape, int f, const double *z, double *out, double *scratch) {
    if (tape->table) tape->table->bodies[f](z, out, scratch);
    else dsge_interpret(tape->routines + f, z, out, scratch);
}

/* The reverse sweep of routine f at z: adjoint[slot] += sum over k of weights[k] * d out[k] / d z[slot].
 * An output of zero weight counts for nothing, even if it is not finite. `reverse` is the tape's reverse, and
 * `scratch` holds dsge_sweep_work(reverse) doubles. */
void dsge_sweep(const dsge_tape *tape, const dsge_tape *reverse, int f, const double *z, const double *weights,
                double *adjoint, double *scratch);

static inline int dsge_sweep_work(const dsge_tape *reverse) { return 2 * reverse->slots + reverse->scratch; }

#endif
