/* The three filters on covariances, which run for one draw or for one in each lane. */
#ifndef DSGE_FAST_FILTERS_H
#define DSGE_FAST_FILTERS_H

#include "kernels/chandrasekhar.h"
#include "kernels/settled.h"
#include "lanes.h"

typedef struct {
    int method;
    int head, tail; /* the periods on either side of the settled filter. With a head, it is tried before the method */
    filter k;
    forecast start;
    matrix fall; /* for DSGE_CHANDRASEKHAR_FROM_FALL */
} fast_filter;

/* Gives the filter its head and its tail, if the settled filter should save time.
 * Costs are in multiplications, fitted to timings. Outside the lanes each reflection also waits for the last. */
static inline void plan_settling(fast_filter *f, const dsge_observations *o, int in_lanes) {
    const filter *k = &f->k;
    int late = o->periods - k->periods, tail = o->periods - o->run_end;
    int head = MAX(o->run_start - late, k->presample) + 1; /* one more, since a period may read the last one's data */
    double n = k->n, p = k->p, r = p + n, setup = (k->sources > p ? 140 : 40) * n * n * n;
    double standard = r * (1.5 * n * n + 3 * p * p), recursions = p * (0.6 * r * (n + 2 * p) + (in_lanes ? 60 : 200));
    double saving = (f->method == DSGE_RICCATI ? standard : recursions) - 2 * r * r;
    if (n && k->sources >= p && saving > 0 && setup < (k->periods - head - tail) * saving)
        f->head = head, f->tail = tail;
}

static mask run_method(const fast_filter *f, number *value, arena a) {
    if (f->method == DSGE_RICCATI) return riccati(&f->k, f->start, value, a);
    return chandrasekhar(&f->k, f->start, f->method == DSGE_CHANDRASEKHAR_FROM_FALL ? &f->fall : NULL, value, a);
}

/* False where it would lose digits, or if there is no filter. */
static mask run_fast_filter(const fast_filter *f, number *value, arena a) {
    if (f->method == DSGE_NO_FILTER) return NO_LANE;
    number first = constant(0), second = constant(0);
    mask early = f->head ? settled(&f->k, f->start, f->head, f->tail, &first, a) : NO_LANE;
    mask late = any(NOT(early)) ? run_method(f, &second, a) : NO_LANE;
    *value = choose(early, first, second);
    return early | late;
}

#endif
