/* Factors of covariances, and orthogonal bases. */
#ifndef DSGE_FACTORS_H
#define DSGE_FACTORS_H

#include "core.h"
#include "linalg/dense.h"

/* The lower Cholesky factor, in place, of a matrix that may be singular. False if it is not a covariance. */
static int factor_covariance(matrix m, int n) {
    for (int j = 0; j < n; j++) {
        double variance = row(m, j)[j], pivot = 0;
        for (int i = j; i < n; i++) {
            double left = row(m, i)[j];
            for (int k = 0; k < j; k++) left -= row(m, i)[k] * row(m, j)[k];
            if (i == j) {
                if (!(left >= -DSGE_NEGATIVE_PIVOT * variance && left < INFINITY)) return 0;
                row(m, j)[j] = pivot = left > DSGE_ZERO_PIVOT * variance ? sqrt(left) : 0;
            } else {
                if (pivot == 0 && !(left * left <= DSGE_STRAY_COVARIANCE * variance * row(m, i)[i])) return 0;
                row(m, i)[j] = pivot > 0 ? left / pivot : 0;
                row(m, j)[i] = 0;
            }
        }
    }
    return 1;
}

/* Adds m m' to `sum`, for m of rows x columns. */
static void add_outer(matrix sum, matrix m, int rows, int columns, arena a) {
    matrix flipped = new_matrix(&a, columns, rows);
    transpose(flipped, m, rows, columns);
    multiply(sum, ADD, m, flipped, rows, columns, rows);
}

/* Reflects rows `top` and below of m so that column j is zero under row `top`. */
static void householder(matrix m, int top, int rows, int j, int columns, double *sum) {
    double length = 0, head = row(m, top)[j];
    for (int i = top; i < rows; i++) length += row(m, i)[j] * row(m, i)[j];
    if (!(length > 0)) return;
    double diagonal = head > 0 ? -sqrt(length) : sqrt(length), scale = 1 / (diagonal * head - length);
    memset(sum, 0, PAD(columns) * sizeof(double));
    add_multiple(sum, -diagonal, row(m, top), columns);
    for (int i = top; i < rows; i++) add_multiple(sum, row(m, i)[j], row(m, i), columns);
    for (int i = top; i < rows; i++)
        add_multiple(row(m, i), scale * (row(m, i)[j] - (i == top) * diagonal), sum, columns);
}

/* Cholesky's steps on a P that may be singular, taking the largest remaining share of `whole` each time. The rows of
 * the result R are the steps, and P is left holding P - R' R. */
static matrix pivoted_root(matrix P, int n, int steps, const double *whole, double smallest, arena *a) {
    matrix root = new_matrix(a, steps, n);
    for (int step = 0; step < steps; step++) {
        int best = -1;
        double share = smallest;
        for (int i = 0; i < n; i++)
            if (whole[i] > 0 && row(P, i)[i] > share * whole[i]) best = i, share = row(P, i)[i] / whole[i];
        if (best < 0) break;
        add_multiple(row(root, step), 1 / sqrt(row(P, best)[best]), row(P, best), n);
        for (int i = 0; i < n; i++) add_multiple(row(P, i), -row(root, step)[i], row(root, step), n);
        row(P, best)[best] = 0;
    }
    return root;
}

/* R with R' R = P. It uses P up. */
static matrix root_of(matrix P, int n, arena *a) {
    double *whole = take(a, n);
    for (int i = 0; i < n; i++) whole[i] = row(P, i)[i];
    return pivoted_root(P, n, n, whole, 1e-15, a);
}

/* Orthonormal rows. Lengths and angles count the first `measured` columns, and the others are carried along. */
typedef struct {
    matrix rows;
    int count, most, measured, columns;
} basis;

static basis new_basis(arena *a, int most, int measured, int columns) {
    basis b = {new_matrix(a, most, columns), 0, most, measured, columns};
    return b;
}

/* Takes from x its part in the span of the basis. */
static void project_out(const basis *b, double *x) {
    for (int i = 0; i < b->count; i++)
        add_multiple(x, -dot(x, row(b->rows, i), 0, b->measured), row(b->rows, i), b->columns);
}

/* Adds the part of x that is new to the basis, if that is longer than `shortest`. */
static void extend_basis(basis *b, const double *x, double shortest) {
    if (b->count == b->most) return;
    double *next = row(b->rows, b->count);
    copy_row(next, x, b->columns);
    project_out(b, next), project_out(b, next); /* once is not enough where much cancels */
    double length = sqrt(dot(next, next, 0, b->measured));
    if (length > shortest) scale_row(next, 1 / length, b->columns), b->count++;
}

#endif
