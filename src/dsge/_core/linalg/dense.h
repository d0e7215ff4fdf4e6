/* Small dense matrices. Rows are contiguous and padded with zeros to a multiple of four, so kernels never handle
 * a remainder. The including file sets LANES, the doubles in a vector. */
#ifndef DSGE_DENSE_H
#define DSGE_DENSE_H

#include <math.h>

#include "linalg/arena.h"

#if defined(__GNUC__) && !defined(DSGE_SCALAR)
#ifndef LANES
#define LANES 2
#endif
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define INLINE static inline __attribute__((always_inline))
#define KERNEL static __attribute__((unused))
#ifdef __SANITIZE_ADDRESS__
#define UNROLL /* instrumenting the unrolled loops takes the compiler many minutes */
#else
#define UNROLL _Pragma("GCC unroll 12")
#endif
#else
#undef LANES
#define LANES 1
typedef double vec;
#define INLINE static inline
#define KERNEL static
#define UNROLL
#endif

#if LANES == 4
#define PACK(x) ((vec){(x)[0], (x)[1], (x)[2], (x)[3]})
#elif LANES == 2
#define PACK(x) ((vec){(x)[0], (x)[1]})
#else
#define PACK(x) ((x)[0])
#endif
#define AT(pointer) (*(vec *)(pointer))
static const vec VEC_ZERO = {0};

typedef struct {
    double *at;
    ptrdiff_t stride;
} matrix;

INLINE matrix new_matrix(arena *a, int rows, int columns) {
    matrix m = {take(a, (size_t)rows * PAD(columns)), PAD(columns)};
    return m;
}

INLINE double *row(matrix m, int i) { return m.at + i * m.stride; }

INLINE matrix corner(matrix m, int i, int j) {
    matrix part = {row(m, i) + j, m.stride};
    return part;
}

INLINE void copy_row(double *to, const double *from, int columns) {
    for (int j = 0; j < PAD(columns); j += LANES) AT(to + j) = AT(from + j);
}

INLINE void copy(matrix to, matrix from, int rows, int columns) {
    for (int i = 0; i < rows; i++) copy_row(row(to, i), row(from, i), columns);
}

INLINE void add_multiple(double *to, double factor, const double *from, int columns) {
    for (int j = 0; j < PAD(columns); j += LANES) AT(to + j) += factor * AT(from + j);
}

INLINE void scale_row(double *values, double factor, int columns) {
    for (int j = 0; j < PAD(columns); j += LANES) AT(values + j) *= factor;
}

KERNEL void transpose(matrix to, matrix from, int rows, int columns) {
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++) row(to, j)[i] = row(from, i)[j];
}

KERNEL matrix transposed(arena *a, matrix m, int rows, int columns) {
    matrix flipped = new_matrix(a, columns, rows);
    transpose(flipped, m, rows, columns);
    return flipped;
}

/* A copy with padding of its own, which a corner in the middle of a matrix lacks. */
KERNEL matrix copied(arena *a, matrix m, int rows, int columns) {
    matrix part = new_matrix(a, rows, columns);
    for (int i = 0; i < rows; i++) memcpy(row(part, i), row(m, i), columns * sizeof(double));
    return part;
}

typedef struct {
    vec part[4 / LANES];
} four_sums;

INLINE void add_products(four_sums *sums, const double *x, const double *y, int first, int columns) {
    for (int j = first; j < PAD(columns); j += 4)
        UNROLL for (int v = 0; v < 4 / LANES; v++) sums->part[v] += AT(x + j + v * LANES) * AT(y + j + v * LANES);
}

INLINE double total_of(four_sums sums) {
    double parts[4];
    memcpy(parts, &sums, sizeof parts);
    return (parts[0] + parts[2]) + (parts[1] + parts[3]);
}

INLINE double dot(const double *x, const double *y, int first, int columns) {
    four_sums sums = {{VEC_ZERO}};
    add_products(&sums, x, y, first, columns);
    return total_of(sums);
}

/* The Frobenius norm, squared. It bounds the spectral radius, and NaN carries through it. */
KERNEL double norm2(matrix m, int rows, int columns) {
    four_sums even = {{VEC_ZERO}}, odd = {{VEC_ZERO}};
    for (int i = 0; i < rows; i += 2) {
        add_products(&even, row(m, i), row(m, i), 0, columns);
        if (i + 1 < rows) add_products(&odd, row(m, i + 1), row(m, i + 1), 0, columns);
    }
    return total_of(even) + total_of(odd);
}

enum { SET, ADD, SUBTRACT };

/* A tile of c, held in registers through the whole inner product. */
INLINE void tile(int rows, int vectors, int inner, matrix c, int mode, matrix a, matrix b) {
    vec sum[4][3];
    UNROLL for (int i = 0; i < rows; i++) UNROLL for (int v = 0; v < vectors; v++) sum[i][v] = VEC_ZERO;
    for (int k = 0; k < inner; k++) {
        vec from_b[3];
        UNROLL for (int v = 0; v < vectors; v++) from_b[v] = AT(row(b, k) + v * LANES);
        UNROLL for (int i = 0; i < rows; i++) {
            double from_a = row(a, i)[k];
            UNROLL for (int v = 0; v < vectors; v++) sum[i][v] += from_a * from_b[v];
        }
    }
    UNROLL for (int i = 0; i < rows; i++) UNROLL for (int v = 0; v < vectors; v++) {
        double *to = row(c, i) + v * LANES;
        if (mode == SET) AT(to) = sum[i][v];
        else if (mode == ADD) AT(to) += sum[i][v];
        else AT(to) -= sum[i][v];
    }
}

INLINE void strip(int vectors, int rows, int inner, matrix c, int mode, matrix a, matrix b) {
    int i = 0;
    for (; i + 4 <= rows; i += 4) tile(4, vectors, inner, corner(c, i, 0), mode, corner(a, i, 0), b);
    if (rows - i == 3) tile(3, vectors, inner, corner(c, i, 0), mode, corner(a, i, 0), b);
    if (rows - i == 2) tile(2, vectors, inner, corner(c, i, 0), mode, corner(a, i, 0), b);
    if (rows - i == 1) tile(1, vectors, inner, corner(c, i, 0), mode, corner(a, i, 0), b);
}

/* c = a b, c += a b or c -= a b, where a is rows x inner and b is inner x columns. c overlaps neither. */
KERNEL void multiply(matrix c, int mode, matrix a, matrix b, int rows, int inner, int columns) {
    for (int j = 0, left = PAD(columns) / LANES; left > 0;) {
        int vectors = left == 4 ? 2 : MIN(left, 3);
        if (vectors == 3) strip(3, rows, inner, corner(c, 0, j), mode, a, corner(b, 0, j));
        if (vectors == 2) strip(2, rows, inner, corner(c, 0, j), mode, a, corner(b, 0, j));
        if (vectors == 1) strip(1, rows, inner, corner(c, 0, j), mode, a, corner(b, 0, j));
        j += vectors * LANES, left -= vectors;
    }
}

KERNEL matrix product(arena *a, matrix left, matrix right, int rows, int inner, int columns) {
    matrix result = {take_dirty(a, (size_t)rows * PAD(columns)), PAD(columns)};
    multiply(result, SET, left, right, rows, inner, columns);
    return result;
}

/* Gaussian elimination of the first `steps` columns, with row pivoting. It skips zeros, so a sparse matrix is
 * cheap. Returns the smallest pivot's size: zero if the columns are dependent or not finite. */
KERNEL double eliminate(matrix m, int rows, int steps, int columns, arena a) {
    int *holders = (int *)take_dirty(&a, rows);
    double smallest = INFINITY;
    for (int k = 0; k < steps; k++) {
        int best = k, first = k & ~3, count = 0;
        for (int i = k + 1; i < rows; i++) {
            uint64_t bits;
            memcpy(&bits, row(m, i) + k, sizeof bits);
            holders[count] = i, count += bits << 1 != 0;
        }
        double size = fabs(row(m, k)[k]);
        for (int h = 0; h < count; h++)
            if (fabs(row(m, holders[h])[k]) > size) best = holders[h], size = fabs(row(m, best)[k]);
        if (!(size > 0 && size < INFINITY)) return 0;
        smallest = MIN(smallest, size);
        double *pivot = row(m, k), *other = row(m, best), inverse = 1 / other[k];
        for (int j = first; j < PAD(columns); j += LANES) {
            vec chosen = AT(other + j);
            AT(other + j) = AT(pivot + j);
            AT(pivot + j) = chosen * inverse;
        }
        for (int h = 0; h < count; h++) {
            double *to = row(m, holders[h]);
            if (to[k] != 0) add_multiple(to + first, -to[k], pivot + first, columns - first);
        }
    }
    return smallest;
}

/* Solves A X = B in place, for m = [A | B] with A of order n and B starting at column PAD(n). */
KERNEL double solve(matrix m, int n, int right_sides, arena a) {
    double smallest = eliminate(m, n, n, PAD(n) + right_sides, a);
    matrix x = corner(m, 0, PAD(n));
    if (right_sides == 1) {
        double *found = take(&a, PAD(n));
        for (int k = n - 1; k >= 0 && smallest > 0; k--) found[k] = *row(x, k) -= dot(row(m, k), found, k & ~3, n);
        return smallest;
    }
    for (int k = n - 1; k > 0 && smallest > 0; k--)
        for (int i = 0; i < k; i++)
            if (row(m, i)[k] != 0) add_multiple(row(x, i), -row(m, i)[k], row(x, k), right_sides);
    return smallest;
}

#endif
