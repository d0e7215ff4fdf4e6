/* The loops of a higher order solution that are not matrix products.
 *
 * A symmetric tensor is packed: it keeps the entries whose indices do not rise, in the order (0,0), (1,0), (1,1), (2,0)
 * and so on. Monomials have the same order. */
#ifndef DSGE_TENSORS_H
#define DSGE_TENSORS_H

#include <stddef.h>

enum { DSGE_HIGHEST_ORDER = 3 };

/* A sparse polynomial of one degree in each row, with a linear form put in for each factor of its terms:
 *
 *     out[row, place[a, b, ...]] += value factors[0][i, a] factors[1][j, b] ...    for each term (row, i, j, ...)
 *
 * Terms are sorted. A negative place is dropped. */
typedef struct {
    int degree;
    size_t terms, out_width, widths[DSGE_HIGHEST_ORDER];
    const int *index, *place;
    const double *values, *factors[DSGE_HIGHEST_ORDER];
} dsge_contraction;

/* `work` holds `degree` times the product of the widths, none of which is zero. */
void dsge_contract(const dsge_contraction *, double *out, double *work);

typedef struct {
    double re, im;
} dsge_complex;

/* Turns LAPACK's real Schur form and its vectors into complex, triangular ones. Both are stored by columns. */
void dsge_triangularise(int n, dsge_complex *form, dsge_complex *vectors);

/* Y + T Y (S x ... x S) = D, with `degree` factors S and upper triangular T and S, stored by columns. `y` holds a
 * vector of `n` for each entry of the packed symmetric D, and then Y. Returns the smallest pivot's modulus. */
double dsge_sylvester(int degree, int n, const dsge_complex *T, int states, const dsge_complex *S, dsge_complex *y,
                      dsge_complex *work);
size_t dsge_sylvester_work(int degree, int n, int states); /* in complex numbers */
size_t dsge_packed_size(int degree, size_t width);

#endif
