/* A linear model A x(t+1) + B x(t) + C x(t-1) + D e(t) = 0 and its rules x(t) = X [e(t); s(t-1)], by blocks. */
#ifndef DSGE_LINEAR_MODEL_H
#define DSGE_LINEAR_MODEL_H

#include "core.h"
#include "linalg/doubling.h"

typedef struct {
    const dsge_dynamics *d;
    const number *values; /* the scaled Jacobian's entries */
    int offset;           /* the column of the first state: the shocks come before it */
    matrix rules;         /* x(t), by variable */
    matrix expected;      /* E(t) x(t+1), by forward-looking variable */
    matrix transition;    /* s(t), by state */
    powers powers;
} linear_model;

static linear_model open_linear_model(const dsge_dynamics *d, const number *values, arena *a) {
    linear_model m;
    m.d = d, m.values = values, m.offset = PAD(d->shocks);
    m.rules = new_matrix(a, d->variables, m.offset + d->states);
    m.expected = new_matrix(a, d->forwards, m.offset + d->states);
    m.transition = new_matrix(a, d->states, m.offset + d->states);
    for (int level = 0; level < LEVELS; level++) {
        matrix power = {level ? take_dirty(a, (size_t)d->states * PAD(d->states)) : NULL, PAD(d->states)};
        m.powers.level[level] = level ? power : corner(m.transition, 0, m.offset);
    }
    forget_powers(&m.powers);
    return m;
}

static inline int is_state(const dsge_dynamics *d, int v) { return d->states_before[v + 1] > d->states_before[v]; }
static inline int is_forward(const dsge_dynamics *d, int v) {
    return d->forwards_before[v + 1] > d->forwards_before[v];
}

typedef struct {
    int first, last, size; /* its variables */
    int earlier, s, f;     /* the states before it, its own states, its forward-looking variables */
    int outside;           /* the columns of w, or 0 if only the block's roots are wanted */
} span;

/* Adds one entry's part of an equation, as a function of [e(t); s(t-1)], to `sum`. */
INLINE void add_entry(const linear_model *m, int entry, number factor, number *sum, int columns) {
    const dsge_dynamics *d = m->d;
    int v = d->entry_column[entry];
    switch (d->entry_kind[entry]) {
    case DSGE_LEAD: add_multiple(sum, factor, row(m->expected, d->forwards_before[v]), columns); break;
    case DSGE_NOW: add_multiple(sum, factor, row(m->rules, v), columns); break;
    case DSGE_LAG: sum[m->offset + d->states_before[v]] += factor; break;
    default: sum[v] += factor;
    }
}

/* Fills the transition and the expectations from the block's rules. */
static void follow_rules(linear_model *m, span b) {
    const dsge_dynamics *d = m->d;
    int known = b.earlier + b.s;
    for (int v = b.first; v < b.last; v++)
        if (is_state(d, v)) copy_row(row(m->transition, d->states_before[v]), row(m->rules, v), m->offset + known);
    for (int v = b.first, run; v < b.last; v += run + 1) { /* neighbours share one product */
        for (run = 0; v + run < b.last && is_forward(d, v + run);) run++;
        if (run)
            multiply(corner(m->expected, d->forwards_before[v], 0), SET, corner(m->rules, v, m->offset), m->transition,
                     run, known, m->offset + known);
    }
}

/* What the stored rules leave of the block's equations. */
static matrix residuals(const linear_model *m, span b, arena *a) {
    const dsge_dynamics *d = m->d;
    int columns = m->offset + b.earlier + b.s;
    matrix left = new_matrix(a, b.size, columns);
    for (int i = 0; i < b.size; i++)
        for (int entry = d->row_start[b.first + i]; entry < d->row_start[b.first + i + 1]; entry++)
            add_entry(m, entry, m->values[entry], row(left, i), columns);
    return left;
}

static number squared_residual(const linear_model *m, span b, arena a) {
    return norm2(residuals(m, b, &a), b.size, m->offset + b.earlier + b.s);
}

#endif
