/* A model's functions, as the rest of the core calls them. */
#ifndef DSGE_EQUATIONS_H
#define DSGE_EQUATIONS_H

#include "dsge_model.h"

enum { DSGE_LEAD, DSGE_NOW, DSGE_LAG, DSGE_SHOCK };
enum { DSGE_LINEAR = 1, DSGE_FACTOR = 2 };

/* The steady-state equations of a model, as in codegen/layout.py. */
typedef struct {
    const dsge_table *table;
    int unknowns, slots, first_formula, most_outputs, stated_count;
    int scratch; /* the doubles of scratch space that a function may use */
    const int *terms, *entry_start, *entry_term, *entry_slot, *entry_flags, *soft, *stated;
} dsge_equations;

/* Each of these needs `e->scratch` doubles at `scratch`. */
static inline void run_formulas(const dsge_equations *e, double *z, double *scratch) {
    e->table->formulas(z, z + e->first_formula);
}

static inline void run_stated(const dsge_equations *e, const double *z, double *out, double *scratch) {
    e->table->stated(z, out);
}

static inline void run_jacobian(const dsge_equations *e, const double *z, double *out, double *scratch) {
    e->table->jacobian(z, out);
}

static inline void run_static(const dsge_equations *e, int f, const double *z, double *out, double *scratch) {
    e->table->statics[f](z, out);
}

#endif
