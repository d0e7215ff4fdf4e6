/* dsge_refine with one draw in each lane. track.c is the plain route, and block.h explains the equations' form.
 *
 * The model's functions run draw by draw, and all else is shared. A lane stops moving once it has converged, so no
 * other lane affects it. One that needs more than Newton's method is left to track.c. */
#ifndef DSGE_NEWTON_IN_LANES_H
#define DSGE_NEWTON_IN_LANES_H

#include "lanes.h"
#include "linalg/dense.h"

typedef struct {
    const dsge_equations *e;
    const dsge_plan *plan;
    double *const *draws; /* each lane's slots */
    number *z, *outputs;  /* the same, side by side; and one function's results */
    double *scratch;
    const int *functions, *slots;
    int rows, columns, linear;
    matrix system;             /* the Jacobian, and then the right side */
    number *in_ratios, *fixed; /* one or zero. By row; and by column, for an unknown whose sign cannot change */
    number error;
} lane_block;

static void set_slot(const lane_block *k, int slot, const number *value, const mask *chosen) {
    k->z[slot] = choose(*chosen, *value, k->z[slot]);
    EACH_LANE(l) if (LANE(*chosen, l)) k->draws[l][slot] = LANE(*value, l);
}

/* As run_equation. */
INLINE number run_in_lanes(const lane_block *k, int f, mask going, number sides[2]) {
    const dsge_equations *e = k->e;
    int terms = e->terms[f], first = e->entry_start[f], count = terms + e->entry_start[f + 1] - first;
    EACH_LANE(l) if (LANE(going, l)) {
        run_static(e, f, k->draws[l], k->scratch, k->scratch + e->most_outputs);
        for (int i = 0; i < count; i++) ((double *)k->outputs)[i * LANES + l] = k->scratch[i];
    }
    number zero = constant(0), positive = zero, negative = zero, slopes = zero;
    for (int t = 0; t < terms; t++) {
        positive += choose(k->outputs[t] < 0, zero, k->outputs[t]);
        negative -= choose(k->outputs[t] < 0, k->outputs[t], zero);
    }
    for (int i = terms; i < count; i++) {
        number effect = magnitude(k->outputs[i] * k->z[e->entry_slot[first + i - terms]]);
        slopes += choose(effect < (double)INFINITY, effect, zero);
    }
    sides[0] = positive, sides[1] = negative;
    number most = 1e3 * (positive + negative) + 1;
    return positive + negative + choose(slopes < most, slopes, most);
}

/* Fills row i, as dsge_evaluate does. Returns zero, or NaN outside the equation's domain. */
INLINE number fill_row(lane_block *k, int i, int choose_form, mask going) {
    const dsge_equations *e = k->e;
    int f = k->functions[i];
    number zero = constant(0), one = constant(1), sides[2], *to = row(k->system, i);
    number size = run_in_lanes(k, f, going, sides), gap = sides[0] - sides[1];
    number unit = choose(size > 0, 1 / size, one);
    k->error = larger(magnitude(gap) * unit, k->error);
    if (choose_form && !e->soft[f])
        k->in_ratios[i] = choose((size != 0) & (magnitude(gap) <= 0.999 * (sides[0] + sides[1])), one, zero);
    mask ratios = k->in_ratios[i] != 0;
    number weights[2] = {choose(ratios, 1 / sides[0], unit), choose(ratios, 1 / sides[1], unit)};
    number excess = gap * weights[1], residual = choose(ratios, excess - excess * excess / 2, excess);
    mask far = going & ratios & NOT(magnitude(excess) < 1e-5);
    if (any(far)) EACH_LANE(l) if (LANE(far, l)) LANE(residual, l) = log(LANE(sides[0], l) * LANE(weights[1], l));

    number poison = residual * 0;
    const number *slopes = k->outputs + e->terms[f];
    for (int entry = e->entry_start[f]; entry < e->entry_start[f + 1]; entry++) {
        int j = k->plan->entry_column[entry];
        number slope = *slopes++, term = k->outputs[e->entry_term[entry]];
        if (j < 0) continue;
        number weighted = slope * choose(term < 0, weights[1], weights[0]), rest = choose(term < 0, sides[1], sides[0]);
        to[j] += choose(going, weighted, zero), poison += weighted * 0;
        if (e->entry_flags[entry] & DSGE_FACTOR)
            rest = choose(slope * term * k->z[k->slots[j]] < 0, zero, rest - magnitude(term));
        k->fixed[j] = choose(ratios & (slope != 0) & (rest <= 0), one, k->fixed[j]);
    }
    to[k->columns] = -residual;
    return poison;
}

/* Takes the step that the system's last column holds. `settled` keeps the lanes in which it was next to nothing. */
static void take_step(const lane_block *k, mask *going, mask *settled) {
    for (int j = 0; j < k->columns; j++) {
        int sign = k->plan->sign[k->slots[j]];
        number x = k->z[k->slots[j]], step = row(k->system, j)[k->columns], next = x + step;
        next = choose(magnitude(next) < 1e-9 * magnitude(x), constant(0), next);
        mask in_logs = *going & (k->fixed[j] != 0) & (x != 0) & (magnitude(step) > 1e-9 * magnitude(x));
        if (!k->linear && any(in_logs)) {
            number change = step / x;
            EACH_LANE(l) if (LANE(in_logs, l)) LANE(next, l) = LANE(x, l) * exp(MAX(MIN(LANE(change, l), 10), -10));
        }
        *going &= magnitude(next) < (double)INFINITY;
        if (sign) *going &= next * (double)sign > 0;
        *settled &= magnitude(step) <= 1e-8 * magnitude(x);
        set_slot(k, k->slots[j], &next, going);
    }
}

/* As dsge_newton, in the lanes that are `wanted`. It leaves those in which it has not converged. */
static void newton_in_lanes(lane_block *k, int in_ratios, mask *wanted, arena a) {
    number previous = constant(INFINITY);
    mask going = *wanted;
    memset(k->in_ratios, 0, k->rows * sizeof(number));
    for (int iteration = 0; iteration < DSGE_NEWTON_STEPS && any(going); iteration++) {
        number poison = k->error = constant(0);
        memset(k->system.at, 0, k->rows * k->system.stride * sizeof(number));
        for (int j = 0; j < k->columns; j++) k->fixed[j] = constant(k->plan->sign[k->slots[j]] != 0);
        for (int i = 0; i < k->rows; i++) poison += fill_row(k, i, in_ratios && iteration == 0, going);
        going &= poison == 0;
        mask acceptable = k->error <= DSGE_ACCEPTABLE;
        mask done = going & ((k->error <= DSGE_CONVERGED) | (acceptable & (k->error > previous / 4)));
        *wanted &= NOT(done), going &= NOT(done);
        if (!any(going)) break;
        mask regular = k->rows == k->columns ? solve(k->system, k->columns, 1, a) > 0 : NO_LANE;
        *wanted &= NOT(going & NOT(regular) & acceptable), going &= regular;
        if (iteration > 5) going &= k->error <= previous;
        mask settled = (previous = k->error) < 1e-7;
        if (any(going)) take_step(k, &going, &settled);
        *wanted &= NOT(going & settled), going &= NOT(settled);
    }
}

/* Takes from `alive` the lanes in which block b is not solved. */
static void refine_block(lane_block *k, int b, mask *alive, arena a) {
    const dsge_plan *plan = k->plan;
    k->functions = plan->functions + plan->function_start[b], k->slots = plan->unknowns + plan->unknown_start[b];
    k->rows = plan->function_start[b + 1] - plan->function_start[b], k->linear = plan->linear[b];
    k->columns = plan->unknown_start[b + 1] - plan->unknown_start[b];
    k->system = dirty_matrix(&a, k->rows, k->columns + 1);
    k->in_ratios = take_dirty(&a, k->rows), k->fixed = take_dirty(&a, k->columns);
    number *saved = take_dirty(&a, k->columns);
    for (int j = 0; j < k->columns; j++) saved[j] = k->z[k->slots[j]];
    mask unsolved = *alive;
    if (!k->linear) newton_in_lanes(k, 1, &unsolved, a);
    for (int j = 0; j < k->columns && !k->linear && any(unsolved); j++) set_slot(k, k->slots[j], saved + j, &unsolved);
    newton_in_lanes(k, 0, &unsolved, a);
    *alive &= NOT(unsolved);
    mask left_zero = NO_LANE;
    for (int j = 0; j < k->columns; j++) left_zero |= *alive & (saved[j] == 0) & (k->z[k->slots[j]] != 0);
    EACH_LANE(l) if (LANE(left_zero, l)) {
        dsge_clear_block_noise(k->e, plan, b, k->draws[l], remainder_of(a));
        for (int j = 0; j < k->columns; j++) ((double *)k->z)[k->slots[j] * LANES + l] = k->draws[l][k->slots[j]];
    }
}

static void refine_entry(const dsge_equations *e, const dsge_plan *plan, int count, double *const *draws, int *solved,
                         double *work) {
    arena a = arena_over(work);
    lane_block k = {e, plan, draws, take(&a, e->slots), take(&a, e->most_outputs)};
    k.scratch = (double *)take_dirty(&a, (e->most_outputs + e->scratch) / LANES + 1);
    number used = constant(0);
    for (int l = 0; l < count; l++) {
        ((double *)&used)[l] = 1;
        for (int s = 0; s < e->slots; s++) ((double *)k.z)[s * LANES + l] = draws[l][s];
    }
    mask alive = used != 0;
    for (int b = 0; b < plan->blocks && any(alive); b++) refine_block(&k, b, &alive, a);
    for (int l = 0; l < count; l++) solved[l] = LANE(alive, l) != 0;
}

#endif
