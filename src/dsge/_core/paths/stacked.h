/* The linear system of a whole path, for t = 1 to T, with x(0) = x(T+1) = 0:
 *
 *     A(t) x(t+1) + B(t) x(t) + C(t) x(t-1) = r(t)
 *
 * Nothing here needs the GIL. */
#ifndef DSGE_STACKED_H
#define DSGE_STACKED_H

#include <stddef.h>

/* Which entries of A, B and C are not zero, the same in every period. */
typedef struct {
    int variables, states, entries;
    const int *row, *kind, *variable; /* by entry; one of kind DSGE_SHOCK is passed over */
    const int *place;                 /* by variable: its turn to be eliminated. The states come last */
} dsge_pattern;

typedef struct {
    int periods;
    const double *values; /* T by entries */
    const double *right;  /* T by variables */
    const double *units;  /* by variable: a typical size */
    const double *end;    /* variables by variables, added to B(T); or NULL */
} dsge_stack;

/* The number of doubles that `work` must hold. */
size_t dsge_stacked_work(const dsge_pattern *pattern, int periods);

/* Fills x, T by variables, and returns its relative residual. Pivots are sought only within a period, so the caller
 * must judge that. An unknown that has no pivot is set to zero, and marked in `loose`, which is shaped like x. */
double dsge_stacked_solve(const dsge_pattern *pattern, const dsge_stack *stack, double *x, unsigned char *loose,
                          double *work);

#endif
