/* Matrices that know their shape, for the steps that run once for each draw. Every result is new, and is padded. */
#ifndef DSGE_SHAPED_H
#define DSGE_SHAPED_H

#include "linalg/dense.h"

typedef struct {
    matrix m;
    int rows, columns;
} shaped;

static shaped zeros(arena *a, int rows, int columns) { return (shaped){new_matrix(a, rows, columns), rows, columns}; }

/* A copy of the part of m that starts in row i and column j. */
static shaped part_of(arena *a, matrix m, int i, int j, int rows, int columns) {
    return (shaped){copied(a, corner(m, i, j), rows, columns), rows, columns};
}

/* Not a copy. */
static shaped rows_of(shaped x, int first, int rows) { return (shaped){corner(x.m, first, 0), rows, x.columns}; }

static shaped flip(arena *a, shaped x) { return (shaped){transposed(a, x.m, x.rows, x.columns), x.columns, x.rows}; }

static shaped times(arena *a, shaped x, shaped y) {
    return (shaped){product(a, x.m, y.m, x.rows, x.columns, y.columns), x.rows, y.columns};
}

/* x y' */
static shaped times_flipped(arena *a, shaped x, shaped y) { return times(a, x, flip(a, y)); }

/* x' y */
static shaped flipped_times(arena *a, shaped x, shaped y) { return times(a, flip(a, x), y); }

/* Adds a multiple of x to the part of m that starts in row i and column j. */
static void add_at(matrix m, int i, int j, double factor, shaped x) {
    for (int u = 0; u < x.rows; u++)
        for (int v = 0; v < x.columns; v++) row(m, i + u)[j + v] += factor * row(x.m, u)[v];
}

static void add_to(shaped sum, double factor, shaped x) { add_at(sum.m, 0, 0, factor, x); }

/* Adds a multiple of x + x' at the same place on the diagonal of m. x may be the first rows of a square of zeros. */
static void add_both_ways(matrix m, int first, double factor, shaped x) {
    m = corner(m, first, first);
    for (int u = 0; u < x.rows; u++)
        for (int v = 0; v < x.columns; v++) {
            row(m, u)[v] += factor * row(x.m, u)[v];
            row(m, v)[u] += factor * row(x.m, u)[v];
        }
}

#endif
