/* The two filters on covariances, which run for one draw or for one in each lane. */
#ifndef DSGE_FAST_FILTERS_H
#define DSGE_FAST_FILTERS_H

#include "kernels/chandrasekhar.h"
#include "kernels/riccati.h"
#include "lanes.h"

typedef struct {
    int method;
    filter k;
    forecast start;
    matrix fall; /* for DSGE_CHANDRASEKHAR_FROM_FALL */
} fast_filter;

/* False where it would lose digits, or if there is no filter. */
static mask run_fast_filter(const fast_filter *f, number *value, arena a) {
    if (f->method == DSGE_NO_FILTER) return NO_LANE;
    if (f->method == DSGE_RICCATI) return riccati(&f->k, f->start, value, a);
    return chandrasekhar(&f->k, f->start, f->method == DSGE_CHANDRASEKHAR_FROM_FALL ? &f->fall : NULL, value, a);
}

#endif
