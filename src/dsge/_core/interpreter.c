/* Runs a tape without compiling it. Each operation is the one that the generated C would call. */
#include <stddef.h>

#include "tape.h"

#define CODE(name) CALL_##name,
enum { ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, DSGE_CALLS(CODE, CODE, CODE) };

#define NAME(name) #name,
const char *const dsge_operation_names[] = {"+", "-", "*", "/", "negate", DSGE_CALLS(NAME, NAME, NAME) NULL};

/* clang-format off */
#define ONE(name) case CALL_##name: return name(a);
#define TWO(name) case CALL_##name: return name(a, b);
#define THREE(name) case CALL_##name: return name(a, b, c);
/* clang-format on */

static inline double operate(int operation, double a, double b, double c) {
    switch (operation) {
    case DIVIDE: return a / b;
    case NEGATE: return -a; DSGE_CALLS(ONE, TWO, THREE)
    }
    return NAN;
}

void dsge_interpret(const dsge_routine *routine, const double *z, double *out, double *scratch) {
    double *next = scratch;
    for (int k = 0; k < routine->input_count; k++) *next++ = z[routine->inputs[k]];
    for (int k = 0; k < routine->constant_count; k++) *next++ = routine->constants[k];
    const int *end = routine->code + 4 * (size_t)routine->instruction_count;
    for (const int *code = routine->code; code < end; code += 4) {
        double a = scratch[code[1]], b = scratch[code[2]];
        /* Most instructions are these three, and a test is cheaper than a jump through a table. */
        if (code[0] == MULTIPLY) *next++ = a * b;
        else if (code[0] == ADD) *next++ = a + b;
        else if (code[0] == SUBTRACT) *next++ = a - b;
        else *next++ = operate(code[0], a, b, scratch[code[3]]);
    }
    for (int k = 0; k < routine->output_count; k++) out[k] = scratch[routine->outputs[k]];
}

/* A reverse routine reads the values of its routine's inputs and then the weights, and gives each input's adjoint. */
void dsge_sweep(const dsge_tape *tape, const dsge_tape *reverse, int f, const double *z, const double *weights,
                double *adjoint, double *scratch) {
    const dsge_routine *routine = tape->routines + f;
    double *given = scratch, *found = scratch + reverse->slots;
    for (int k = 0; k < routine->input_count; k++) given[k] = z[routine->inputs[k]];
    for (int k = 0; k < routine->output_count; k++) given[routine->input_count + k] = weights[k];
    dsge_run(reverse, f, given, found, found + reverse->slots);
    for (int k = 0; k < routine->input_count; k++) adjoint[routine->inputs[k]] += found[k];
}
