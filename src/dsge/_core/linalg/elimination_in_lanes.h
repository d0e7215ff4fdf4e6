/* Gaussian elimination with one draw in each lane. dense.h includes this file.
 *
 * Each lane has pivots of its own. It takes the first row that is large enough, so that lanes mostly agree and share
 * their zeros. An entry that is zero in every lane costs nothing. */
#ifndef DSGE_ELIMINATION_IN_LANES_H
#define DSGE_ELIMINATION_IN_LANES_H

#define PIVOT_SHARE 0.25 /* of the column's largest entry */

/* Lists the places from `first` up to `last` at which some lane is not zero, and counts them. */
INLINE int list_filled(const number *values, ptrdiff_t stride, int first, int last, int *places) {
    int count = 0;
    for (int i = first; i < last; i++) places[count] = i, count += any(values[i * stride] != 0) != 0;
    return count;
}

/* Brings each lane's pivot to row k, from among the rows that hold an entry in column k. */
INLINE void raise_pivots(matrix m, int k, int columns, const int *holders, int count) {
    number *pivot = row(m, k), enough = constant(0);
    for (int h = 0; h < count; h++) enough = larger(PIVOT_SHARE * magnitude(row(m, holders[h])[k]), enough);
    mask wanting = magnitude(pivot[k]) < enough;
    for (int h = 0; h < count && any(wanting); h++) {
        number *other = row(m, holders[h]);
        mask taking = wanting & (magnitude(other[k]) >= enough);
        if (!any(taking)) continue;
        for (int j = k; j < columns; j++) {
            number upper = pivot[j], lower = other[j];
            pivot[j] = choose(taking, lower, upper), other[j] = choose(taking, upper, lower);
        }
        wanting &= NOT(taking);
    }
}

KERNEL number solve(matrix m, int n, int right_sides, arena a) {
    int columns = n + right_sides, *holders = (int *)take_dirty(&a, n), *filled = (int *)take_dirty(&a, columns);
    number smallest = constant(INFINITY);
    for (int k = 0; k < n; k++) {
        int count = list_filled(m.at + k, m.stride, k + 1, n, holders);
        raise_pivots(m, k, columns, holders, count);
        number *pivot = row(m, k), size = magnitude(pivot[k]);
        mask regular = (size > 0) & (size < (double)INFINITY);
        number inverse = choose(regular, 1 / pivot[k], constant(0));
        smallest = choose(regular, choose(size < smallest, size, smallest), constant(0));
        int length = list_filled(pivot, 1, k + 1, columns, filled);
        for (int j = 0; j < length; j++) pivot[filled[j]] *= inverse;
        for (int h = 0; h < count; h++) {
            number *to = row(m, holders[h]), factor = -to[k];
            if (!any(factor != 0)) continue;
            for (int j = 0; j < length; j++) to[filled[j]] = FUSED(factor, pivot[filled[j]], to[filled[j]]);
        }
    }
    for (int k = n - 2; k >= 0; k--) {
        terms later = {list_filled(row(m, k), 1, k + 1, n, filled), filled};
        if (later.count) strips(corner(m, k, n), SUBTRACT, corner(m, k, 0), corner(m, 0, n), 1, 1, later, right_sides);
    }
    return smallest;
}

#endif
