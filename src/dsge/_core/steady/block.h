/* One block of the steady state: its residuals, its Jacobian, and Newton's method on it.
 *
 * An equation is a sum of terms. With P the sum of its positive terms and N the size of its negative ones, it is
 * solved as log(P / N) = 0. That form has no units, it is nearly linear in the logs of the unknowns, and it cannot
 * be met by letting every term shrink to zero. */
#ifndef DSGE_BLOCK_H
#define DSGE_BLOCK_H

#include "steady/steady.h"
#include "linalg/dense.h"

#define IN_LEVELS (-1.0) /* a softness that selects the plain residual P - N */

typedef struct {
    const dsge_equations *equations;
    const dsge_plan *plan;
    const int *functions, *slots;
    int number, rows, columns, linear;
    double *z, *outputs;
    double *softness;                  /* by row: added to both P and N, for an equation whose terms may all vanish */
    double *residual, *size, *balance; /* by row; balance is (P - N) / (P + N) */
    double *room;       /* by column: the size below which the unknown stops mattering; 0 if its sign is forced */
    matrix jacobian;    /* rows x (columns + 1), for a right side */
    arena spare;        /* for solving with it */
    const double *held; /* by column: not NaN for an unknown that a descent must leave alone; or NULL */
    double error;
} block;

static inline block open_block(const dsge_equations *e, const dsge_plan *plan, int b, double *z, arena *a) {
    block k;
    k.equations = e, k.plan = plan, k.z = z, k.held = NULL, k.error = INFINITY, k.linear = plan->linear[b];
    k.number = b;
    k.functions = plan->functions + plan->function_start[b];
    k.slots = plan->unknowns + plan->unknown_start[b];
    k.rows = plan->function_start[b + 1] - plan->function_start[b];
    k.columns = plan->unknown_start[b + 1] - plan->unknown_start[b];
    k.outputs = take_dirty(a, e->most_outputs + e->scratch);
    k.softness = take_dirty(a, k.rows);
    k.residual = take_dirty(a, k.rows), k.size = take_dirty(a, k.rows), k.balance = take_dirty(a, k.rows);
    k.room = take_dirty(a, k.columns);
    k.jacobian.stride = PAD(k.columns) + 4;
    k.jacobian.at = take_dirty(a, (size_t)k.rows * k.jacobian.stride);
    k.spare.next = take_dirty(a, 2 * PAD(k.rows) + 4 * ARENA_GAP);
    return k;
}

/* Runs one equation's function. Returns the size against which its residual, sides[0] - sides[1], is judged.
 * The scratch space follows `outputs`. */
static inline double run_equation(const dsge_equations *e, int f, const double *z, double *outputs, double sides[2]) {
    run_static(e, f, z, outputs, outputs + e->most_outputs);
    double positive = 0, negative = 0, slopes = 0;
    for (int t = 0; t < e->terms[f]; t++) {
        positive += outputs[t] < 0 ? 0 : outputs[t];
        negative -= outputs[t] < 0 ? outputs[t] : 0;
    }
    const double *slope = outputs + e->terms[f];
    for (int entry = e->entry_start[f]; entry < e->entry_start[f + 1]; entry++) {
        double effect = fabs(*slope++ * z[e->entry_slot[entry]]);
        slopes += effect < INFINITY ? effect : 0;
    }
    sides[0] = positive, sides[1] = negative;
    return positive + negative + MIN(slopes, 1e3 * (positive + negative) + 1);
}

static inline int is_within(double x, double size, double lower, double upper) {
    return x >= lower - DSGE_BOUND_SLACK * size && x <= upper + DSGE_BOUND_SLACK * size;
}

/* Whether the watched functions of one group are within their bounds. */
static inline int watches_hold(const dsge_equations *e, const dsge_plan *plan, int group, const double *z,
                               double *outputs) {
    for (int w = plan->watch_start[group]; w < plan->watch_start[group + 1]; w++) {
        double sides[2];
        run_equation(e, plan->watch_function[w], z, outputs, sides);
        double size = MIN(sides[0] + sides[1], 1e100); /* an infinite value earns no slack */
        if (!is_within(sides[0] - sides[1], size, plan->watch_lower[w], plan->watch_upper[w])) return 0;
    }
    return 1;
}

/* Fills the residuals and the Jacobian. False outside the equations' domain. */
int dsge_evaluate(block *k, int choose_softness);

/* Newton's method, without safeguards: it converges from nearby or gives up soon. True on success. */
int dsge_newton(block *k, int in_ratios);

/* Sets to zero the unknowns that are only rounding noise, if the equations still hold. */
void dsge_clear_noise(block *k, arena a);

static inline void save(const block *k, double *to) {
    for (int j = 0; j < k->columns; j++) to[j] = k->z[k->slots[j]];
}

static inline void restore(block *k, const double *from) {
    for (int j = 0; j < k->columns; j++) k->z[k->slots[j]] = from[j];
}

static inline int evaluate_in_levels(block *k) {
    for (int i = 0; i < k->rows; i++) k->softness[i] = IN_LEVELS;
    return dsge_evaluate(k, 0);
}

/* x moved by `step` in a coordinate that is logarithmic beyond `room` and linear within it. */
static inline double moved(double x, double room, double step) {
    if (room <= 1e-3 * fabs(x)) return x == 0 ? step : x * exp(x > 0 ? step : -step);
    return room * sinh(asinh(x / room) + step);
}

/* The derivative of `moved` at a step of zero. */
static inline double unit_of(double x, double room) {
    if (room <= 1e-3 * fabs(x)) return x == 0 ? 1 : fabs(x);
    return hypot(x, room);
}

#endif
