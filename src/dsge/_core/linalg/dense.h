/* Small dense matrices, stored by rows, for one draw or for one in each lane: see numbers.h. */
#ifndef DSGE_DENSE_H
#define DSGE_DENSE_H

#include "linalg/arena.h"

typedef struct {
    number *at;
    ptrdiff_t stride;
} matrix;

INLINE matrix new_matrix(arena *a, int rows, int columns) {
    matrix m = {take(a, (size_t)rows * PAD(columns)), PAD(columns)};
    return m;
}

/* For one whose every entry, padding included, is written before it is read. */
INLINE matrix dirty_matrix(arena *a, int rows, int columns) {
    return (matrix){take_dirty(a, (size_t)rows * PAD(columns)), PAD(columns)};
}

INLINE number *row(matrix m, int i) { return m.at + i * m.stride; }

INLINE matrix corner(matrix m, int i, int j) {
    matrix part = {row(m, i) + j, m.stride};
    return part;
}

INLINE void copy_row(number *to, const number *from, int columns) {
    for (int j = 0; j < PAD(columns); j += CHUNK) AT(to + j) = AT(from + j);
}

INLINE void copy(matrix to, matrix from, int rows, int columns) {
    for (int i = 0; i < rows; i++) copy_row(row(to, i), row(from, i), columns);
}

INLINE void add_multiple(number *to, number factor, const number *from, int columns) {
    for (int j = 0; j < PAD(columns); j += CHUNK) AT(to + j) += factor * AT(from + j);
}

INLINE void scale_row(number *values, number factor, int columns) {
    for (int j = 0; j < PAD(columns); j += CHUNK) AT(values + j) *= factor;
}

/* A copy in the chosen lanes only. */
INLINE void copy_where(mask chosen, matrix to, matrix from, int rows, int columns) {
    for (int i = 0; i < rows && any(chosen); i++)
        for (int j = 0; j < PAD(columns); j++) row(to, i)[j] = choose(chosen, row(from, i)[j], row(to, i)[j]);
}

INLINE void clear_where(mask chosen, matrix m, int rows, int columns) {
    for (int i = 0; i < rows && any(chosen); i++)
        for (int j = 0; j < PAD(columns); j++) row(m, i)[j] = choose(chosen, constant(0), row(m, i)[j]);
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
    for (int i = 0; i < rows; i++) memcpy(row(part, i), row(m, i), columns * sizeof(number));
    return part;
}

/* Sums of products, side by side so that none waits for the last. */
typedef struct {
    vec part[PAD(1) / CHUNK];
} partial_sums;

INLINE void add_products(partial_sums *sums, const number *x, const number *y, int first, int columns) {
    for (int j = first; j < PAD(columns); j += PAD(1))
        UNROLL for (int v = 0; v < PAD(1) / CHUNK; v++) sums->part[v] += AT(x + j + v * CHUNK) * AT(y + j + v * CHUNK);
}

INLINE number total_of(partial_sums sums) {
#ifdef LANES
    return sums.part[0];
#else
    double parts[4];
    memcpy(parts, &sums, sizeof parts);
    return (parts[0] + parts[2]) + (parts[1] + parts[3]);
#endif
}

INLINE number dot(const number *x, const number *y, int first, int columns) {
    partial_sums sums = {{VEC_ZERO}};
    add_products(&sums, x, y, first, columns);
    return total_of(sums);
}

/* The Frobenius norm, squared. It bounds the spectral radius, and NaN carries through it. */
KERNEL number norm2(matrix m, int rows, int columns) {
    partial_sums even = {{VEC_ZERO}}, odd = {{VEC_ZERO}};
    int i = 0;
    for (; i + 1 < rows; i += 2)
        for (int j = 0; j < PAD(columns); j += PAD(1)) {
            add_products(&even, row(m, i) + j, row(m, i) + j, 0, 1);
            add_products(&odd, row(m, i + 1) + j, row(m, i + 1) + j, 0, 1);
        }
    if (i < rows) add_products(&even, row(m, i), row(m, i), 0, columns);
    return total_of(even) + total_of(odd);
}

enum { SET, ADD, SUBTRACT };

/* The terms of an inner product: those listed in `used`, or without a list the first `count`. */
typedef struct {
    int count;
    const int *used;
} terms;

#define STRIP (3 * CHUNK) /* the columns of a tile */

/* A tile of c, held in registers through the whole inner product. */
INLINE void tile(int rows, int vectors, int listed, terms inner, matrix c, int mode, matrix a, matrix b) {
    vec sum[4][3];
    UNROLL for (int i = 0; i < rows; i++) UNROLL for (int v = 0; v < vectors; v++) sum[i][v] = VEC_ZERO;
    for (int term = 0; term < inner.count; term++) {
        int k = listed ? inner.used[term] : term;
        vec from_b[3];
        UNROLL for (int v = 0; v < vectors; v++) from_b[v] = AT(row(b, k) + v * CHUNK);
        UNROLL for (int i = 0; i < rows; i++) {
            number from_a = row(a, i)[k];
            UNROLL for (int v = 0; v < vectors; v++) sum[i][v] = FUSED(from_a, from_b[v], sum[i][v]);
        }
    }
    UNROLL for (int i = 0; i < rows; i++) UNROLL for (int v = 0; v < vectors; v++) {
        number *to = row(c, i) + v * CHUNK;
        if (mode == SET) AT(to) = sum[i][v];
        else if (mode == ADD) AT(to) += sum[i][v];
        else AT(to) -= sum[i][v];
    }
}

INLINE void strip(int vectors, int rows, int listed, terms inner, matrix c, int mode, matrix a, matrix b) {
    int i = 0;
    for (; i + 4 <= rows; i += 4) tile(4, vectors, listed, inner, corner(c, i, 0), mode, corner(a, i, 0), b);
    if (rows - i == 3) tile(3, vectors, listed, inner, corner(c, i, 0), mode, corner(a, i, 0), b);
    if (rows - i == 2) tile(2, vectors, listed, inner, corner(c, i, 0), mode, corner(a, i, 0), b);
    if (rows - i == 1) tile(1, vectors, listed, inner, corner(c, i, 0), mode, corner(a, i, 0), b);
}

INLINE void any_strip(int vectors, int rows, int listed, terms inner, matrix c, int mode, matrix a, matrix b) {
    if (vectors == 3) strip(3, rows, listed, inner, c, mode, a, b);
    if (vectors == 2) strip(2, rows, listed, inner, c, mode, a, b);
    if (vectors == 1) strip(1, rows, listed, inner, c, mode, a, b);
}

INLINE void strips(matrix c, int mode, matrix a, matrix b, int rows, int listed, terms inner, int columns) {
    for (int j = 0, left = PAD(columns) / CHUNK; left > 0;) {
        int vectors = left == 4 ? 2 : MIN(left, 3);
        any_strip(vectors, rows, listed, inner, corner(c, 0, j), mode, a, corner(b, 0, j));
        j += vectors * CHUNK, left -= vectors;
    }
}

/* c = a b, c += a b or c -= a b, where a is rows x inner and b is inner x columns. c overlaps neither. */
KERNEL void multiply(matrix c, int mode, matrix a, matrix b, int rows, int inner, int columns) {
    strips(c, mode, a, b, rows, 0, (terms){inner, NULL}, columns);
}

/* `vectors` of to += x b. Alternate terms have sums of their own, as a recursion must wait for the last of them. */
INLINE void row_tile(int vectors, number *to, const number *x, matrix b, int inner) {
    vec sum[2][4];
    UNROLL for (int v = 0; v < vectors; v++) sum[0][v] = AT(to + v * CHUNK), sum[1][v] = VEC_ZERO;
    int k = 0;
    for (; k + 1 < inner; k += 2)
        UNROLL for (int i = 0; i < 2; i++) UNROLL for (int v = 0; v < vectors; v++) sum[i][v] =
            FUSED(x[k + i], AT(row(b, k + i) + v * CHUNK), sum[i][v]);
    if (k < inner)
        UNROLL for (int v = 0; v < vectors; v++) sum[1][v] = FUSED(x[k], AT(row(b, k) + v * CHUNK), sum[1][v]);
    UNROLL for (int v = 0; v < vectors; v++) AT(to + v * CHUNK) = sum[0][v] + sum[1][v];
}

/* to += x b, for one row. The last columns come first. */
INLINE void add_row_product(number *to, const number *x, matrix b, int inner, int columns) {
    int j = PAD(columns);
    for (; j >= 4 * CHUNK; j -= 4 * CHUNK) row_tile(4, to + j - 4 * CHUNK, x, corner(b, 0, j - 4 * CHUNK), inner);
    if (j == 3 * CHUNK) row_tile(3, to, x, b, inner);
    if (j == 2 * CHUNK) row_tile(2, to, x, b, inner);
    if (j == CHUNK) row_tile(1, to, x, b, inner);
}

KERNEL matrix product(arena *a, matrix left, matrix right, int rows, int inner, int columns) {
    matrix result = dirty_matrix(a, rows, columns);
    multiply(result, SET, left, right, rows, inner, columns);
    return result;
}

/* solve(m, n, right_sides, a) solves A X = B in place, for m = [A | B] with A of order n and B from column PAD(n).
 * It returns the smallest pivot's size: zero if A is singular or not finite. The pivots are left on A's diagonal. */
#ifdef LANES
#include "linalg/elimination_in_lanes.h"
#else
#include "linalg/elimination.h"
#endif

#endif
