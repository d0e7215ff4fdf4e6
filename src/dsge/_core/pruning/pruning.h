/* The pruned system of Andreasen, Fernandez-Villaverde and Rubio-Ramirez (2018). With v1 = (s1, shocks), v2 = (s2, 0):
 *
 *     y1 = linear v1
 *     y2 = linear (s2, 0) + quadratic[v1, v1] + risk
 *     y3 = linear (s3, 0) + 2 quadratic[v1, v2] + cubic[v1, v1, v1] + risk_slopes v1
 *
 * The variables are y1 + y2 + y3, and each part's own state rows are its states in the next period. */
#ifndef DSGE_PRUNING_H
#define DSGE_PRUNING_H

#include <stddef.h>

/* Each matrix has a row for each variable. Monomials are ordered as in tensors/tensors.h. */
typedef struct {
    int order, variables, states, shocks;
    const int *state_rows;
    const double *linear, *quadratic, *risk, *cubic, *risk_slopes;
} dsge_pruned;

/* A row of `out` for each row of `shocks` and of `parts`, which holds `order` vectors of states in each row.
 * If `chained`, the rows are successive periods: `parts` has one row more, and all but the first are written. */
void dsge_prune(const dsge_pruned *, size_t rows, int chained, const double *shocks, double *parts, double *out,
                double *work);
size_t dsge_prune_work(const dsge_pruned *);

#endif
