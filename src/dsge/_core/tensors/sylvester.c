/* Back substitution through Schur forms, over the distinct entries of a symmetric tensor. */
#include <math.h>
#include <string.h>

#include "tensors.h"

typedef dsge_complex number;

static number times(number a, number b) { return (number){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
static number plus(number a, number b) { return (number){a.re + b.re, a.im + b.im}; }
static number scaled(double a, number b) { return (number){a * b.re, a * b.im}; }

static void add_scaled(int n, number a, const number *restrict x, number *restrict y) {
    if (a.re == 0 && a.im == 0) return;
    for (int i = 0; i < n; i++) y[i] = plus(y[i], times(a, x[i]));
}

/* (x, y) becomes (i c x + s y, -s x - i c y). */
static void rotate(int count, size_t step, number *x, number *y, double c, double s) {
    for (int i = 0; i < count; i++, x += step, y += step) {
        number a = *x, b = *y;
        *x = (number){s * b.re - c * a.im, s * b.im + c * a.re};
        *y = (number){c * b.im - s * a.re, -c * b.re - s * a.im};
    }
}

/* A 2 x 2 block is [a b; c a] with b c < 0, and (i sqrt(-b c), c) is an eigenvector of it. */
void dsge_triangularise(int n, number *form, number *vectors) {
    for (int j = n - 1; j > 0; j--) {
        number *left = form + (size_t)(j - 1) * n, *right = left + n;
        if (left[j].re == 0) continue;
        double frequency = sqrt(fabs(left[j].re)) * sqrt(fabs(right[j - 1].re)), length = hypot(frequency, left[j].re);
        double c = frequency / length, s = left[j].re / length;
        rotate(n - j + 1, n, left + j - 1, left + j, -c, s);
        rotate(j + 1, 1, left, right, c, s);
        rotate(n, 1, vectors + (size_t)(j - 1) * n, vectors + (size_t)j * n, c, s);
        left[j] = (number){0, 0};
    }
}

size_t dsge_packed_size(int degree, size_t width) {
    return degree == 3   ? width * (width + 1) * (width + 2) / 6
           : degree == 2 ? width * (width + 1) / 2
           : degree == 1 ? width
                         : 1;
}

/* The packed place of the index i together with `count` others, which do not rise. */
static size_t place(int i, int count, const int *others) {
    size_t found = 0;
    for (int k = 0; k < count; k++) {
        found += dsge_packed_size(count + 1 - k, i > others[k] ? i : others[k]);
        if (others[k] < i) i = others[k];
    }
    return found + i;
}

/* y + T (known + own y) = d, in place. Returns the smallest pivot's squared modulus. */
static double solve_vector(int n, const number *T, const number *known, number own, number *y) {
    double smallest = INFINITY;
    for (int i = n - 1; i >= 0; i--) {
        const number *column = T + (size_t)i * n;
        number pivot = plus((number){1, 0}, times(own, column[i]));
        double size = pivot.re * pivot.re + pivot.im * pivot.im;
        if (size < smallest) smallest = size;
        number rest = plus(y[i], scaled(-1, times(column[i], known[i])));
        y[i] = times(rest, (number){pivot.re / size, -pivot.im / size});
        add_scaled(i, scaled(-1, plus(known[i], times(own, y[i]))), column, y);
    }
    return smallest;
}

static void advance(int degree, int *index) {
    int level = degree - 1;
    while (level > 0 && index[level] == index[level - 1]) index[level--] = 0;
    index[level]++;
}

/* partial[l] is Y with its first l indices multiplied by S, at their present values, and is packed in the others.
 * Its present entry is known[l] + own[l] y, where y is the present entry of Y. */
double dsge_sylvester(int degree, int n, const number *T, int states, const number *S, number *y, number *work) {
    number *partial[DSGE_HIGHEST_ORDER] = {y}, *known = work, own[DSGE_HIGHEST_ORDER + 1] = {{1, 0}};
    work += (size_t)(degree + 1) * n;
    for (int l = 1; l < degree; l++) partial[l] = work, work += dsge_packed_size(degree - l, states) * n;
    int index[DSGE_HIGHEST_ORDER] = {0};
    double smallest = INFINITY;
    for (; index[0] < states; advance(degree, index), y += n) {
        memset(known, 0, (size_t)(degree + 1) * n * sizeof(number));
        for (int l = 0; l < degree; l++) {
            const number *column = S + (size_t)index[l] * states;
            number *sum = known + (size_t)(l + 1) * n;
            add_scaled(n, column[index[l]], sum - n, sum);
            for (int i = 0; i < index[l]; i++)
                add_scaled(n, column[i], partial[l] + place(i, degree - l - 1, index + l + 1) * n, sum);
            own[l + 1] = times(own[l], column[index[l]]);
        }
        smallest = fmin(smallest, solve_vector(n, T, known + (size_t)degree * n, own[degree], y));
        for (int l = 1; l < degree; l++) {
            number *entry = partial[l] + place(index[l], degree - l - 1, index + l + 1) * n;
            memcpy(entry, known + (size_t)l * n, n * sizeof(number));
            add_scaled(n, own[l], y, entry);
        }
    }
    return sqrt(smallest);
}

size_t dsge_sylvester_work(int degree, int n, int states) {
    size_t vectors = degree + 1;
    for (int l = 1; l < degree; l++) vectors += dsge_packed_size(degree - l, states);
    return 1 + vectors * n;
}
