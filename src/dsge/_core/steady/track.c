/* The steady state from a point nearby: Newton's method block by block, then continuation. */
#include "steady/block.h"

#define CONTINUATION_STEPS 60
#define SHORTEST_STRIDE (1.0 / 512)

int dsge_evaluate(block *k, int choose_softness) {
    const dsge_equations *e = k->equations;
    double poison = 0;
    k->error = 0;
    memset(k->jacobian.at, 0, k->rows * k->jacobian.stride * sizeof(double));
    for (int j = 0; j < k->columns; j++) k->room[j] = k->plan->sign[k->slots[j]] ? 0 : INFINITY;
    for (int i = 0; i < k->rows; i++) {
        int f = k->functions[i];
        double sides[2], size = run_equation(e, f, k->z, k->outputs, sides), gap = sides[0] - sides[1];
        k->size[i] = size;
        k->balance[i] = gap == 0 ? 0 : gap / (sides[0] + sides[1]);
        if (fabs(gap) > k->error * size) k->error = fabs(gap) / size;
        if (choose_softness) k->softness[i] = e->soft[f] || size == 0 || fabs(k->balance[i]) > 0.999 ? IN_LEVELS : 0;

        int in_levels = k->softness[i] == IN_LEVELS;
        double weight[2] = {1, 1};
        k->residual[i] = gap;
        if (!in_levels) {
            sides[0] += k->softness[i], sides[1] += k->softness[i];
            weight[0] = 1 / sides[0], weight[1] = 1 / sides[1];
            double excess = gap * weight[1];
            k->residual[i] = fabs(excess) < 1e-5 ? excess - excess * excess / 2 : log(sides[0] * weight[1]);
        }
        poison += k->residual[i] * 0;

        const double *slopes = k->outputs + e->terms[f];
        for (int entry = e->entry_start[f]; entry < e->entry_start[f + 1]; entry++) {
            int j = k->plan->entry_column[entry];
            double slope = *slopes++, term = k->outputs[e->entry_term[entry]];
            if (j < 0) continue;
            int side = term < 0;
            row(k->jacobian, i)[j] += slope * weight[side];
            poison += slope * weight[side] * 0;
            if (k->room[j] == 0 || slope == 0) continue;
            double rest = in_levels ? size : sides[side];
            if (!in_levels && e->entry_flags[entry] & DSGE_FACTOR) /* a pole, or a side's only term, fixes the sign */
                rest = slope * term * k->z[k->slots[j]] < 0 ? 0 : rest - fabs(term);
            if ((rest > 0 || !in_levels) && 0.3 * rest < k->room[j] * fabs(slope))
                k->room[j] = 0.3 * MAX(rest, 0) / fabs(slope);
        }
    }
    for (int j = 0; j < k->columns; j++)
        if (k->room[j] == INFINITY) k->room[j] = 1;
    return poison == 0;
}

/* Leaves the Newton step in the Jacobian's last column. */
static int newton_step(block *k) {
    int n = k->columns;
    if (n == 1) {
        k->jacobian.at[4] = -k->residual[0] / k->jacobian.at[0];
        return isfinite(k->jacobian.at[4]);
    }
    for (int i = 0; i < n; i++) {
        double *values = row(k->jacobian, i);
        values[PAD(n)] = -k->residual[i];
        if (k->softness[i] == IN_LEVELS && k->size[i] > 0) scale_row(values, 1 / k->size[i], PAD(n) + 1);
    }
    return solve(k->jacobian, n, 1, k->spare) > 0;
}

int dsge_newton(block *k, int in_ratios) {
    double previous = INFINITY;
    for (int i = 0; i < k->rows; i++) k->softness[i] = IN_LEVELS;
    for (int iteration = 0; iteration < DSGE_NEWTON_STEPS; iteration++) {
        if (!dsge_evaluate(k, in_ratios && iteration == 0)) return 0;
        if (k->error <= DSGE_CONVERGED || (k->error <= DSGE_ACCEPTABLE && k->error > previous / 4)) return 1;
        if (k->rows != k->columns || !newton_step(k)) return k->error <= DSGE_ACCEPTABLE;
        if (iteration > 5 && k->error > previous) return 0;
        previous = k->error;
        int settled = previous < 1e-7;
        for (int j = 0; j < k->columns; j++) {
            double x = k->z[k->slots[j]], step = row(k->jacobian, j)[PAD(k->columns)], next = x + step;
            if (k->room[j] == 0 && x != 0 && !k->linear && fabs(step) > 1e-9 * fabs(x))
                next = x * exp(MAX(MIN(step / x, 10), -10));
            else if (fabs(next) < 1e-9 * fabs(x)) /* on its way to zero, which it would otherwise never reach */
                next = 0;
            if (!isfinite(next) || (k->plan->sign[k->slots[j]] && !(next * k->plan->sign[k->slots[j]] > 0))) return 0;
            settled = settled && fabs(step) <= 1e-8 * fabs(x);
            k->z[k->slots[j]] = next;
        }
        if (settled) return 1; /* the error left is the square of that step */
    }
    return 0;
}

void dsge_clear_noise(block *k, arena a) {
    double *x = take(&a, k->columns);
    if (!evaluate_in_levels(k)) return;
    double allowed = MAX(k->error, 8 * DSGE_CONVERGED);
    save(k, x);
    double largest = 0; /* in q * B with B at rounding level, q looks negligible too, but it is not small */
    for (int slot = 0; slot < k->equations->unknowns; slot++) largest = fmax(largest, fabs(k->z[slot]));
    for (int j = 0; j < k->columns; j++)
        for (int i = 0; i < k->rows && !k->plan->sign[k->slots[j]]; i++) {
            double slope = fabs(row(k->jacobian, i)[j]);
            if (fabs(x[j]) < 1e-9 * largest && slope > 0 && slope * fabs(x[j]) < 1e-13 * k->size[i])
                k->z[k->slots[j]] = 0;
        }
    if (!evaluate_in_levels(k) || k->error > allowed) restore(k, x);
}

void dsge_clear_block_noise(const dsge_equations *e, const dsge_plan *plan, int b, double *z, double *work) {
    arena a = arena_over(work);
    block k = open_block(e, plan, b, z, &a);
    dsge_clear_noise(&k, a);
}

void dsge_set_pins(const dsge_equations *e, const dsge_plan *plan, double *z, double *work) {
    if (!plan->pin_count || !plan->verify_stated) return;
    arena a = arena_over(work);
    double *stated = take_dirty(&a, e->stated_count + e->scratch);
    run_stated(e, z, stated, stated + e->stated_count);
    for (int p = 0; p < plan->pin_count; p++)
        if (plan->pin_source[p] >= 0) z[plan->pins[p]] = stated[plan->pin_source[p]];
}

int dsge_refine(const dsge_equations *e, const dsge_plan *plan, double *z, double *work) {
    dsge_set_pins(e, plan, z, work);
    arena whole = arena_over(work);
    double *saved = take_dirty(&whole, plan->largest);
    for (int b = 0; b < plan->blocks; b++) {
        arena a = whole;
        block k = open_block(e, plan, b, z, &a);
        save(&k, saved);
        if (k.linear || !dsge_newton(&k, 1)) {
            restore(&k, saved);
            if (!dsge_newton(&k, 0)) return b;
        }
        int left_zero = 0;
        for (int j = 0; j < k.columns; j++) left_zero |= saved[j] == 0 && z[k.slots[j]] != 0;
        if (left_zero) dsge_clear_noise(&k, a);
    }
    return -1;
}

int dsge_satisfied(const dsge_equations *e, const dsge_plan *plan, const double *z, double *work) {
    arena a = arena_over(work);
    double *outputs = take_dirty(&a, e->most_outputs + e->scratch);
    for (int c = 0; c < plan->check_count; c++) {
        double sides[2], size = run_equation(e, plan->checks[c], z, outputs, sides);
        if (!(fabs(sides[0] - sides[1]) <= DSGE_VERIFIED * size + plan->allowed_residual && size < INFINITY)) return 0;
    }
    return watches_hold(e, plan, plan->blocks, z, outputs);
}

int dsge_verify(const dsge_equations *e, const dsge_plan *plan, const double *z, double *work) {
    if (!dsge_satisfied(e, plan, z, work)) return 0;
    if (!plan->verify_stated) return 1;
    arena a = arena_over(work);
    double *outputs = take_dirty(&a, e->stated_count + e->scratch);
    run_stated(e, z, outputs, outputs + e->stated_count);
    for (int s = 0; s < e->stated_count; s++)
        if (!(fabs(outputs[s] - z[e->stated[s]]) <=
              DSGE_STATED_TOLERANCE * (fabs(z[e->stated[s]]) + DSGE_STATED_FLOOR)))
            return 0;
    return 1;
}

/* Moves the inputs of z to a point `share` of the way from `from` to `to`. */
static void blend_inputs(const dsge_equations *e, const int *is_input, const double *from, const double *to,
                         double share, double *z, arena a) {
    for (int s = 0; s < e->first_formula; s++)
        if (is_input[s]) z[s] = share == 1 ? to[s] : from[s] + share * (to[s] - from[s]);
    run_formulas(e, z, take_dirty(&a, e->scratch));
}

int dsge_track(const dsge_equations *e, const dsge_plan *plan, const double *anchor, double *z, double *work) {
    arena a = arena_over(work);
    size_t bytes = e->slots * sizeof(double);
    double *target = memcpy(take_dirty(&a, e->slots), z, bytes);
    double *reached = memcpy(take_dirty(&a, e->slots), anchor, bytes);
    double done = 0, stride = 1;
    for (int step = 0; step < CONTINUATION_STEPS && stride >= SHORTEST_STRIDE; step++) {
        double share = MIN(done + stride, 1);
        memcpy(z, reached, bytes);
        blend_inputs(e, plan->is_input, anchor, target, share, z, a);
        if (dsge_refine(e, plan, z, remainder_of(a)) >= 0) {
            stride = (share - done) / 2;
        } else if (share < 1) {
            memcpy(reached, z, bytes);
            done = share, stride *= 1.5;
        } else if (dsge_verify(e, plan, z, remainder_of(a))) {
            return 1;
        } else {
            break;
        }
    }
    memcpy(z, target, bytes);
    return 0;
}

size_t dsge_steady_work(const dsge_equations *e, const dsge_plan *plan) {
    size_t n = plan->largest + 12;
    return 3 * n * n + 32 * n + 4 * (size_t)(e->slots + e->most_outputs + e->stated_count + e->scratch) + ARENA_SLACK;
}
