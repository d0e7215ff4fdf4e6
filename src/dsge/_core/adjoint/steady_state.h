/* From the steady state back to the parameters: its blocks in reverse, each by the transpose of its Jacobian. */
#ifndef DSGE_ADJOINT_STEADY_STATE_H
#define DSGE_ADJOINT_STEADY_STATE_H

#include "core.h"
#include "linalg/factors.h"

/* The slots, the derivatives by them, and what a reverse sweep needs. */
typedef struct {
    const dsge_equations *equations;
    const dsge_tape *reverse;
    const double *z;
    double *z_bar, *scratch;
} sweeper;

static void sweep(const sweeper *s, int routine, const double *weights) {
    dsge_sweep(&s->equations->tape, s->reverse, routine, s->z, weights, s->z_bar, s->scratch);
}

typedef struct {
    const int *functions, *slots;
    int rows, columns;
} steady_block;

static void make_largest_one(double *values, ptrdiff_t stride, int count, double *factor) {
    double largest = 0;
    for (int i = 0; i < count; i++) largest = MAX(largest, fabs(values[i * stride]));
    if (largest == 0) return;
    for (int i = 0; i < count; i++) values[i * stride] /= largest;
    *factor /= largest;
}

/* [J' | z_bar], without units: the multipliers are `scale` times its solution. */
static matrix transposed_block(const sweeper *s, const dsge_plan *plan, steady_block b, double *scale, arena *a) {
    const dsge_equations *e = s->equations;
    matrix system = new_matrix(a, b.columns, PAD(b.rows) + 1);
    double *outputs = take_dirty(a, e->most_outputs + e->scratch);
    for (int i = 0; i < b.rows; i++) {
        int f = b.functions[i];
        run_static(e, f, s->z, outputs, outputs + e->most_outputs);
        const double *slope = outputs + e->terms[f];
        for (int entry = e->entry_start[f]; entry < e->entry_start[f + 1]; entry++, slope++) {
            int j = plan->entry_column[entry];
            if (j >= 0) row(system, j)[i] += *slope * (s->z[b.slots[j]] ? s->z[b.slots[j]] : 1);
        }
        scale[i] = 1, make_largest_one(system.at + i, system.stride, b.columns, scale + i);
    }
    for (int j = 0; j < b.columns; j++) {
        double *right = row(system, j) + PAD(b.rows);
        *right = s->z_bar[b.slots[j]] * (s->z[b.slots[j]] ? s->z[b.slots[j]] : 1);
        make_largest_one(row(system, j), 1, b.rows, right);
    }
    return system;
}

/* For a block with equations to spare, or with a continuum of roots, as at a unit root. The unknowns that it leaves
 * open stay where they are. */
static void shortest_multipliers(matrix system, steady_block b, double *found, arena a) {
    int right = PAD(b.rows);
    basis independent = new_basis(&a, MIN(b.rows, b.columns), right, right + 1);
    for (int j = 0; j < b.columns; j++) extend_basis(&independent, row(system, j), DSGE_SINGULAR);
    for (int i = 0; i < independent.count; i++)
        add_multiple(found, row(independent.rows, i)[right], row(independent.rows, i), b.rows);
    if (isnan(norm2(system, b.columns, b.rows))) found[0] = NAN;
}

static void reverse_block(const sweeper *s, const dsge_plan *plan, steady_block b, arena a) {
    const dsge_equations *e = s->equations;
    double *scale = take_dirty(&a, b.rows), *found = take(&a, PAD(b.rows) + 1);
    matrix system = transposed_block(s, plan, b, scale, &a), solved = copied(&a, system, b.columns, PAD(b.rows) + 1);
    if (b.rows == b.columns && solve(solved, b.rows, 1, a) > DSGE_SINGULAR)
        for (int i = 0; i < b.rows; i++) found[i] = row(solved, i)[PAD(b.rows)];
    else shortest_multipliers(system, b, found, a);
    double *weights = take_dirty(&a, e->most_outputs);
    for (int i = 0; i < b.rows; i++) {
        int f = b.functions[i], outputs = e->terms[f] + e->entry_start[f + 1] - e->entry_start[f];
        for (int k = 0; k < outputs; k++) weights[k] = k < e->terms[f] ? -found[i] * scale[i] : 0;
        sweep(s, DSGE_FIRST_STATIC + f, weights);
    }
}

/* Where the steady state is not unique, dsge_refine holds some unknowns at the values that the model file states. */
static void reverse_pins(const sweeper *s, const dsge_plan *plan, arena a) {
    const dsge_equations *e = s->equations;
    if (!plan->pin_count || !plan->verify_stated) return;
    double *weights = take(&a, e->stated_count);
    for (int p = 0; p < plan->pin_count; p++)
        if (plan->pin_source[p] >= 0) weights[plan->pin_source[p]] = s->z_bar[plan->pins[p]];
    sweep(s, DSGE_STATED, weights);
}

/* Afterwards, z_bar holds the total derivative in the slot of each parameter that theta can set. */
static void reverse_steady_state(const sweeper *s, const dsge_plan *plan, arena a) {
    for (int k = plan->blocks - 1; k >= 0; k--) {
        steady_block b = {plan->functions + plan->function_start[k], plan->unknowns + plan->unknown_start[k],
                          plan->function_start[k + 1] - plan->function_start[k],
                          plan->unknown_start[k + 1] - plan->unknown_start[k]};
        int matters = 0;
        for (int j = 0; j < b.columns; j++) matters |= s->z_bar[b.slots[j]] != 0;
        if (matters) reverse_block(s, plan, b, a);
    }
    reverse_pins(s, plan, a);
    sweep(s, DSGE_FORMULAS, s->z_bar + s->equations->first_formula);
}

#endif
