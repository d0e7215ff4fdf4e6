/* Block elimination from the last period back. With s the states, each period's solution is
 *
 *     x(t) = q(t) - N(t) s(t-1),   where   [B(t) - A(t) N(t+1)] [N(t) | q(t)] = [C(t) | r(t) - A(t) q(t+1)].
 *
 * Time and memory are linear in T. A period's matrix is held dense, but its zeros cost almost nothing. */
#include "stacked.h"

#include <math.h>

#include "../equations.h"
#include "../linalg/arena.h"

#define NO_PIVOT 1e-13    /* in scaled units, rounding error and no more */
#define PIVOT_SHARE 0.1   /* a sparser row is preferred if its pivot is this share of the largest */
#define NEGLIGIBLE 1e-150 /* a path decays for ever, and subnormal numbers are slow */

/* One period's equations: [B - A N | C | r - A q], with the variables in their order of elimination. */
typedef struct {
    int n, states, width;
    double *matrix;
    double *weight; /* by row: brings its largest entry to one */
    double *unit;   /* by place */
    int *fill;      /* by row: about how many entries it has */
    int *waiting;   /* the rows that have been no pivot yet */
    int *pivot;     /* by place: its row, or -1 */
    int *filled;    /* the columns in which the pivot's row has entries */
} period;

static int *take_ints(arena *a, int count) { return (int *)take_dirty(a, (size_t)count); }

static double *row_of(const period *p, int row) { return p->matrix + (size_t)row * p->width; }

static double flushed(double x) { return fabs(x) < NEGLIGIBLE ? 0.0 : x; }

/* y -= factor * x, four at a time so that the compiler uses vector instructions. */
static void subtract(double *y, double factor, const double *x, int count) {
    int j = 0;
    for (; j + 4 <= count; j += 4) {
        double a = y[j] - factor * x[j], b = y[j + 1] - factor * x[j + 1];
        double c = y[j + 2] - factor * x[j + 2], d = y[j + 3] - factor * x[j + 3];
        y[j] = a, y[j + 1] = b, y[j + 2] = c, y[j + 3] = d;
    }
    for (; j < count; j++) y[j] -= factor * x[j];
}

static void weigh_rows(const dsge_pattern *pattern, const double *values, const double *units, double *weight) {
    memset(weight, 0, (size_t)pattern->variables * sizeof(double));
    for (int e = 0; e < pattern->entries; e++)
        if (pattern->kind[e] != DSGE_SHOCK)
            weight[pattern->row[e]] = MAX(weight[pattern->row[e]], fabs(values[e]) * units[pattern->variable[e]]);
    for (int i = 0; i < pattern->variables; i++) weight[i] = weight[i] > 0 ? 1 / weight[i] : 1;
}

/* `next` is [N | q] of the period after, or NULL in the last. */
static void assemble(period *p, const dsge_pattern *pattern, const dsge_stack *stack, int t, const double *next) {
    const double *values = stack->values + (size_t)t * pattern->entries;
    int n = p->n, first_state = n - p->states;
    memset(p->matrix, 0, (size_t)n * p->width * sizeof(double));
    weigh_rows(pattern, values, stack->units, p->weight);
    for (int i = 0; i < n; i++) {
        row_of(p, i)[p->width - 1] = stack->right[(size_t)t * n + i];
        p->fill[i] = 0, p->waiting[i] = i;
    }
    for (int e = 0; e < pattern->entries; e++) {
        if (values[e] == 0 || pattern->kind[e] == DSGE_SHOCK) continue;
        double *row = row_of(p, pattern->row[e]);
        int place = pattern->place[pattern->variable[e]];
        p->fill[pattern->row[e]] += pattern->kind[e] == DSGE_LEAD ? p->states : 1;
        if (pattern->kind[e] == DSGE_NOW) row[place] += values[e];
        else if (pattern->kind[e] == DSGE_LAG) row[place + p->states] += values[e];
        else if (next) {
            const double *rule = next + (size_t)place * (p->states + 1);
            subtract(row + first_state, values[e], rule, p->states);
            row[p->width - 1] -= values[e] * rule[p->states];
        }
    }
    for (int i = 0; i < n && !next && stack->end; i++)
        for (int j = 0; j < n; j++) row_of(p, i)[pattern->place[j]] += stack->end[(size_t)i * n + j];
}

/* Its position among the `count` waiting rows, or -1. */
static int choose_pivot(const period *p, int column, int count) {
    double largest = 0;
    for (int k = 0; k < count; k++) {
        double size = fabs(row_of(p, p->waiting[k])[column]) * p->weight[p->waiting[k]];
        largest = MAX(largest, size);
    }
    if (!(largest * p->unit[column] > NO_PIVOT)) return -1;
    int best = -1;
    for (int k = 0; k < count; k++) {
        int i = p->waiting[k];
        if (fabs(row_of(p, i)[column]) * p->weight[i] >= PIVOT_SHARE * largest &&
            (best < 0 || p->fill[i] < p->fill[p->waiting[best]]))
            best = k;
    }
    return best;
}

static void clear_column(period *p, int column, int count) {
    const double *source = row_of(p, p->pivot[column]);
    int entries = 0, span = p->width - column - 1;
    for (int j = column + 1; j < p->width; j++) p->filled[entries] = j, entries += source[j] != 0;
    for (int k = 0; k < count; k++) {
        double *row = row_of(p, p->waiting[k]);
        if (row[column] == 0) continue;
        double factor = row[column] / source[column];
        if (3 * entries > span) subtract(row + column + 1, factor, source + column + 1, span);
        else
            for (int j = 0; j < entries; j++) row[p->filled[j]] -= factor * source[p->filled[j]];
        p->fill[p->waiting[k]] = MIN(p->fill[p->waiting[k]] + entries, p->width);
    }
}

static void eliminate(period *p) {
    int count = p->n;
    for (int column = 0; column < p->n; column++) {
        int chosen = choose_pivot(p, column, count);
        p->pivot[column] = chosen < 0 ? -1 : p->waiting[chosen];
        if (chosen < 0) continue;
        p->waiting[chosen] = p->waiting[--count];
        clear_column(p, column, count);
    }
}

/* Fills `rule` with [N | q], by place. */
static void substitute_back(const period *p, double *rule) {
    int wide = p->states + 1;
    for (int column = p->n - 1; column >= 0; column--) {
        double *own = rule + (size_t)column * wide;
        if (p->pivot[column] < 0) {
            memset(own, 0, (size_t)wide * sizeof(double));
            continue;
        }
        const double *row = row_of(p, p->pivot[column]);
        memcpy(own, row + p->n, (size_t)wide * sizeof(double));
        for (int j = column + 1; j < p->n; j++)
            if (row[j] != 0) subtract(own, row[j], rule + (size_t)j * wide, wide);
        double inverse = 1 / row[column];
        for (int j = 0; j < wide; j++) own[j] = flushed(own[j] * inverse);
    }
}

static void run_forward(const dsge_pattern *pattern, int periods, const double *rules, double *x, arena a) {
    int n = pattern->variables, states = pattern->states;
    double *before = take(&a, states), *now = take_dirty(&a, n);
    for (int t = 0; t < periods; t++) {
        for (int i = 0; i < n; i++, rules += states + 1) {
            double value = rules[states];
            for (int j = 0; j < states; j++) value -= rules[j] * before[j];
            now[i] = flushed(value);
        }
        memcpy(before, now + n - states, (size_t)states * sizeof(double));
        for (int j = 0; j < n; j++) x[(size_t)t * n + j] = now[pattern->place[j]];
    }
}

/* The largest residual over the largest right side, both in scaled units. */
static double relative_residual(const dsge_pattern *pattern, const dsge_stack *stack, const double *x, arena a) {
    int n = pattern->variables, last = stack->periods - 1;
    double *left = take_dirty(&a, n), *weight = take_dirty(&a, n), worst = 0, largest = NEGLIGIBLE / NO_PIVOT;
    for (int t = 0; t <= last; t++, x += n) {
        const double *values = stack->values + (size_t)t * pattern->entries, *right = stack->right + (size_t)t * n;
        weigh_rows(pattern, values, stack->units, weight);
        memcpy(left, right, (size_t)n * sizeof(double));
        for (int e = 0; e < pattern->entries; e++) {
            int kind = pattern->kind[e], shift = kind == DSGE_LEAD ? n : kind == DSGE_LAG ? -n : 0;
            if (kind == DSGE_SHOCK || (shift > 0 && t == last) || (shift < 0 && t == 0)) continue;
            left[pattern->row[e]] -= values[e] * x[pattern->variable[e] + shift];
        }
        for (int i = 0; i < n; i++) {
            for (int j = 0; j < n && t == last && stack->end; j++) left[i] -= stack->end[(size_t)i * n + j] * x[j];
            if (!isfinite(left[i]) || !isfinite(x[i])) return INFINITY;
            worst = MAX(worst, fabs(left[i]) * weight[i]);
            largest = MAX(largest, fabs(right[i]) * weight[i]);
        }
    }
    return worst / largest;
}

size_t dsge_stacked_work(const dsge_pattern *pattern, int periods) {
    size_t n = (size_t)pattern->variables, wide = (size_t)pattern->states + 1;
    return (size_t)periods * n * wide + n * (n + wide) + 10 * (n + wide) + ARENA_SLACK;
}

double dsge_stacked_solve(const dsge_pattern *pattern, const dsge_stack *stack, double *x, unsigned char *loose,
                          double *work) {
    arena a = arena_over(work);
    int n = pattern->variables;
    size_t size = (size_t)n * (pattern->states + 1);
    double *rules = take_dirty(&a, size * stack->periods);
    period p;
    p.n = n, p.states = pattern->states, p.width = n + pattern->states + 1;
    p.matrix = take_dirty(&a, (size_t)n * p.width);
    p.weight = take_dirty(&a, n), p.unit = take_dirty(&a, n);
    p.fill = take_ints(&a, n), p.waiting = take_ints(&a, n), p.pivot = take_ints(&a, n);
    p.filled = take_ints(&a, p.width);
    for (int j = 0; j < n; j++) p.unit[pattern->place[j]] = stack->units[j];

    for (int t = stack->periods - 1; t >= 0; t--) {
        assemble(&p, pattern, stack, t, t == stack->periods - 1 ? NULL : rules + (t + 1) * size);
        eliminate(&p);
        substitute_back(&p, rules + t * size);
        for (int j = 0; j < n; j++) loose[(size_t)t * n + j] = p.pivot[pattern->place[j]] < 0;
    }
    run_forward(pattern, stack->periods, rules, x, a);
    return relative_residual(pattern, stack, x, a);
}
