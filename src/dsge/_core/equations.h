/* A model's functions, as the rest of the core calls them. */
#ifndef DSGE_EQUATIONS_H
#define DSGE_EQUATIONS_H

#include "tape.h"

/* What a derivative is taken by. */
enum { DSGE_LEAD, DSGE_NOW, DSGE_LAG, DSGE_SHOCK };
/* Flags: the term is linear in the unknown; the term is a power of it times the rest. */
enum { DSGE_LINEAR = 1, DSGE_FACTOR = 2 };

/* The routines of a model's tape. */
enum {
    DSGE_FORMULAS,     /* parameters given by formulas, from the free ones */
    DSGE_STATED,       /* the steady-state values that the model file states */
    DSGE_JACOBIAN,     /* the derivatives of the dynamic equations that are not zero at the steady state */
    DSGE_FIRST_STATIC, /* and on: a steady-state equation's terms, then their derivatives */
};

/* The steady-state equations of a model, as in codegen/layout.py. */
typedef struct {
    dsge_tape tape;
    int unknowns, slots, first_formula, most_outputs, stated_count;
    int scratch; /* the doubles of scratch space that a function may use */
    const int *terms, *entry_start, *entry_term, *entry_slot, *entry_flags, *soft, *stated;
} dsge_equations;

/* Each of these needs `e->scratch` doubles at `scratch`. */
static inline void run_formulas(const dsge_equations *e, double *z, double *scratch) {
    dsge_run(&e->tape, DSGE_FORMULAS, z, z + e->first_formula, scratch);
}

static inline void run_stated(const dsge_equations *e, const double *z, double *out, double *scratch) {
    dsge_run(&e->tape, DSGE_STATED, z, out, scratch);
}

static inline void run_jacobian(const dsge_equations *e, const double *z, double *out, double *scratch) {
    dsge_run(&e->tape, DSGE_JACOBIAN, z, out, scratch);
}

static inline void run_static(const dsge_equations *e, int f, const double *z, double *out, double *scratch) {
    dsge_run(&e->tape, DSGE_FIRST_STATIC + f, z, out, scratch);
}

#endif
