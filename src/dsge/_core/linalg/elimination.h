/* Gaussian elimination for one draw. dense.h includes this file. */
#ifndef DSGE_ELIMINATION_H
#define DSGE_ELIMINATION_H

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
        double *pivot = row(m, k), *other = row(m, best), value = other[k], inverse = 1 / value;
        for (int j = first; j < PAD(columns); j += CHUNK) {
            vec chosen = AT(other + j);
            AT(other + j) = AT(pivot + j);
            AT(pivot + j) = chosen * inverse;
        }
        for (int h = 0; h < count; h++) {
            double *to = row(m, holders[h]);
            if (to[k] != 0) add_multiple(to + first, -to[k], pivot + first, columns - first);
        }
        pivot[k] = value;
    }
    return smallest;
}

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
