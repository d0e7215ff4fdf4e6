/* Products with a matrix that has blocks of zeros, as a block triangular transition does. */
#ifndef DSGE_SPARSE_H
#define DSGE_SPARSE_H

#include "linalg/dense.h"

/* For each group of `height` rows of A, the columns that are not all zero. */
KERNEL const terms *filled_columns(matrix A, int rows, int columns, int height, arena *a) {
    int groups = (PAD(rows) + height - 1) / height;
    terms *found = (terms *)take_dirty(a, 2 * groups);
    int *used = (int *)take_dirty(a, (size_t)groups * columns);
    for (int g = 0; g < groups; g++, used += columns) {
        int count = 0;
        for (int j = 0; j < columns; j++) {
            mask filled = NO_LANE;
            for (int i = g * height; i < MIN((g + 1) * height, rows); i++) filled |= row(A, i)[j] != 0;
            if (any(filled)) used[count++] = j;
        }
        found[g] = (terms){count, used};
    }
    return found;
}

/* c = a A', given `flipped` = A' and the filled columns of A in groups of STRIP rows. */
KERNEL void multiply_flipped(matrix c, matrix a, matrix flipped, const terms *filled, int rows, int columns) {
    for (int j = 0; j < PAD(columns); j += STRIP)
        any_strip(MIN(PAD(columns) - j, STRIP) / CHUNK, rows, 1, *filled++, corner(c, 0, j), SET, a,
                  corner(flipped, 0, j));
}

/* c += a b, where only the listed columns of a are filled. */
KERNEL void add_sparse_product(matrix c, matrix a, matrix b, int rows, terms filled, int columns) {
    strips(c, ADD, a, b, rows, 1, filled, columns);
}

#endif
