/* Chandrasekhar recursions (Morf, Sidhu and Kailath, 1974) in square-root form, for data without gaps.
 *
 * From a stationary start, the joint covariance falls by U' U in each period, and U has at most p rows. The first p
 * steps of that covariance's Cholesky factorisation give the variances d and the gains K, with K[j][j] = 1. Each of
 * them follows the fall by one hyperbolic reflection: with v = U[:, j], and for every i > j,
 *     d+ = d - v'v,    x = v' U[:, i] - v'v K[j][i],    K+[j][i] = K[j][i] - x / d+,
 *     U+[:, i] = U[:, i] + v (x / (d+ + sqrt(d d+)) - K[j][i]).
 * What is then left of U on the states, times A', is the next period's U.
 *
 * The same holds once a diffuse start is resolved, as that is the limit of stationary ones. The first U on the states,
 * which is sqrt(d) K from a stationary start, must then be given as `fall`.
 *
 * U dies away along each of the filter's roots at that root's rate, so its rank falls, and the work with it. */
#ifndef DSGE_CHANDRASEKHAR_H
#define DSGE_CHANDRASEKHAR_H

#include "kernels/filter.h"

#define FEW 8                 /* up to this rank, a column of U fits in registers */
#define NEGLIGIBLE_FALL 1e-18 /* of a forecast's variance: a hundredth of its rounding */
#define MISFIT_CANCELLATION 5e-5

/* Calls `function` with the rank as a constant where it is small, which unrolls the loops over it. */
/* clang-format off */
#define WITH_CONSTANT_RANK(rank, function, ...)                                                 \
    switch (rank) {                                                                             \
    case 0: break;                                                                              \
    case 1: function(1, __VA_ARGS__); break; case 2: function(2, __VA_ARGS__); break;           \
    case 3: function(3, __VA_ARGS__); break; case 4: function(4, __VA_ARGS__); break;           \
    case 5: function(5, __VA_ARGS__); break; case 6: function(6, __VA_ARGS__); break;           \
    case 7: function(7, __VA_ARGS__); break; case 8: function(8, __VA_ARGS__); break;           \
    default: function(MAX(rank, FEW + 1), __VA_ARGS__);                                         \
    }
/* clang-format on */

typedef struct {
    int p, r, rank;
    matrix K;
    number *variance, *sd, *inverse; /* d, its root and its reciprocal */
    matrix moving, spare;            /* the mean, then the rows of U */
    matrix columns;                  /* a row for each reflection's v, if the gradient needs them */
    number *scratch;                 /* p numbers */
} recursions;

INLINE void set_variance(const recursions *s, int j, number variance) {
    s->variance[j] = variance, s->sd[j] = square_root_of(variance), s->inverse[j] = 1 / variance;
}

static recursions open_recursions(const filter *k, forecast start, const matrix *fall, arena *a) {
    int p = k->p, r = p + k->n;
    recursions s = {.p = p, .r = r, .rank = p, .K = copied(a, start.joint, p, r)};
    s.variance = take(a, p), s.sd = take(a, p), s.inverse = take(a, p), s.scratch = take(a, p);
    s.moving = new_matrix(a, 1 + p, r), s.spare = new_matrix(a, 1 + p, r);
    copy(s.moving, start.mean, 1, r);
    for (int j = 0; j < p; j++) {
        number *gain = row(s.K, j);
        set_variance(&s, j, gain[j]);
        for (int i = j + 1; i < p; i++) add_multiple(row(s.K, i), -gain[i] * s.inverse[j], gain, r);
        scale_row(gain, s.inverse[j], r);
        for (int i = fall ? 0 : j; i < r; i++) row(s.moving, 1 + j)[i] = fall ? row(*fall, j)[i] : s.sd[j] * gain[i];
    }
    return s;
}

typedef struct {
    number length2, inverse, stretch; /* v'v, 1 / d+ and 1 / (d+ + sqrt(d d+)) */
} reflection;

INLINE reflection lower_variance(const int rank, const recursions *s, matrix U, int j) {
    number length2 = constant(0), before = s->sd[j];
    UNROLL for (int c = 0; c < rank; c++) length2 = FUSED(row(U, c)[j], row(U, c)[j], length2);
    set_variance(s, j, s->variance[j] - length2);
    return (reflection){length2, s->inverse[j], 1 / FUSED(before, s->sd[j], s->variance[j])};
}

INLINE void reflect(const int rank, reflection h, const number *v, matrix U, number *gains, int i) {
    vec gain = AT(gains + i), x = -h.length2 * gain;
    UNROLL for (int c = 0; c < rank; c++) x = FUSED(v[c], AT(row(U, c) + i), x);
    vec weight = FUSED(h.stretch, x, -gain);
    UNROLL for (int c = 0; c < rank; c++) AT(row(U, c) + i) = FUSED(v[c], weight, AT(row(U, c) + i));
    AT(gains + i) = FUSED(-h.inverse, x, gain);
}

/* Each reflection's roots and divisions start as soon as its column is known, and overlap the rest of the last. */
INLINE void reflect_all(const int rank, const recursions *s) {
    int p = s->p, width = PAD(s->r);
    matrix U = corner(s->moving, 1, 0);
    reflection next = lower_variance(rank, s, U, 0);
    for (int j = 0; j < p; j++) {
        reflection h = next;
        number held[FEW], *v = rank <= FEW ? held : s->scratch, *gains = row(s->K, j);
        UNROLL for (int c = 0; c < rank; c++) v[c] = row(U, c)[j];
        if (s->columns.at) UNROLL for (int c = 0; c < rank; c++) row(s->columns, j)[c] = v[c];
        int i = (j + 1) & ~(CHUNK - 1);
        if (j + 1 < p) {
            reflect(rank, h, v, U, gains, i), i += CHUNK;
            next = lower_variance(rank, s, U, j + 1);
        }
        for (; i < width; i += CHUNK) reflect(rank, h, v, U, gains, i);
    }
}

static void follow_fall(const recursions *s) { WITH_CONSTANT_RANK(s->rank, reflect_all, s); }

/* Copies each lane's longest column of U to v. Returns the sum of all the squares in U. */
static number longest_column(matrix U, int rows, int columns, number *v, arena a) {
    number *lengths = take(&a, PAD(columns)), longest = constant(0), place = constant(0), total = constant(0);
    for (int c = 0; c < rows; c++)
        for (int i = 0; i < PAD(columns); i += CHUNK) AT(lengths + i) += AT(row(U, c) + i) * AT(row(U, c) + i);
    for (int i = 0; i < columns; i++) {
        place = choose(lengths[i] > longest, constant(i), place);
        longest = larger(lengths[i], longest), total += lengths[i];
    }
    EACH_LANE(l) {
        for (int c = 0; c < rows; c++) LANE(v[c], l) = LANE(row(U, c)[(int)LANE(place, l)], l);
    }
    return total;
}

/* Makes v such that I + scale v v' takes what it was to its first entry alone. Returns the scale. */
static number reflector(number *v, int rows) {
    number tail = constant(0);
    for (int c = 1; c < rows; c++) tail = FUSED(v[c], v[c], tail);
    number length = square_root_of(FUSED(v[0], v[0], tail)), diagonal = choose(v[0] > 0, -length, length);
    v[0] -= diagonal;
    return choose(tail > 0, 1 / (diagonal * v[0]), constant(0));
}

static void mix_rows(matrix U, int rows, int columns, const number *v, number scale, arena a) {
    number *sum = take(&a, PAD(columns));
    for (int c = 0; c < rows; c++) add_multiple(sum, v[c], row(U, c), columns);
    for (int c = 0; c < rows; c++) add_multiple(row(U, c), scale * v[c], sum, columns);
}

/* Roots at zero are gone within a few periods. */
INLINE int trims(int period, int rank) { return rank && (period == 3 || period % 16 == 12); }

/* Drops the directions of U that can no longer change a digit of any forecast's variance. `reach` bounds the effect
 * of a state on a series. A lane of lower rank than the others keeps rows of zeros, which change nothing.
 * The rows of `mixing`, if there is one, are mixed as those of U are. */
static void trim(recursions *s, number reach, matrix mixing, arena a) {
    number precision = constant(0);
    for (int j = 0; j < s->p; j++) precision = larger(s->inverse[j], precision);
    for (int kept = 0; kept < s->rank; kept++) {
        matrix rest = corner(s->moving, 1 + kept, 0);
        int rows = s->rank - kept;
        mask spent = longest_column(rest, rows, s->r, s->scratch, a) * precision * reach < NEGLIGIBLE_FALL;
        if (!any(NOT(spent))) {
            s->rank = kept;
            return;
        }
        number scale = reflector(s->scratch, rows);
        mix_rows(rest, rows, s->r, s->scratch, scale, a);
        if (mixing.at) mix_rows(corner(mixing, kept, 0), rows, s->p, s->scratch, scale, a);
        clear_where(spent, rest, rows, s->r);
    }
}

/* Conditions the states' mean on one period's data, and adds that period to the two sums. */
INLINE void observe_period(const recursions *s, const number *y, number *squares, log_sum *sds) {
    int p = s->p;
    number *mean = s->moving.at, *surprise = s->scratch;
    matrix K = s->K;
    for (int j = 0; j < p; j++) {
        number left = y[j] - mean[j];
        for (int i = 0; i < j; i++) left -= surprise[i] * row(K, i)[j];
        surprise[j] = left;
        *squares += left * left * s->inverse[j];
        add_log(sds, s->sd[j]);
    }
    int first = PADDED_START(p);
    strips(corner(s->moving, 0, first), ADD, (matrix){surprise, 0}, corner(K, 0, first), 1, 0, (terms){p, NULL},
           s->r - first);
}

/* The variances only fall, so this can be asked at any time. */
static mask keeps_digits(const filter *k, const recursions *s, number share) {
    mask enough = EVERY_LANE;
    for (int j = 0; j < k->p; j++) enough &= s->variance[j] > share * k->own[j];
    return enough;
}

/* False if too many digits cancel. */
static mask chandrasekhar(const filter *k, forecast start, const matrix *fall, number *value, arena a) {
    int p = k->p;
    recursions s = open_recursions(k, start, fall, &a);
    const terms *filled = filled_columns(k->A, s.r, k->n, STRIP, &a);
    number reach = 1 + norm2(k->A, s.r, k->n), squares = constant(0);
    log_sum sds = empty_log_sum();
    for (int t = 0; t < k->periods; t++) {
        if (t == k->presample) sds = empty_log_sum(), squares = constant(0);
        if (trims(t, s.rank)) {
            if (!any(keeps_digits(k, &s, constant(LASTING_CANCELLATION)))) return NO_LANE;
            matrix mixing = {NULL, 0};
            ON_TRAIL(k, mixing = start_mixing(k->trail, t));
            trim(&s, reach, mixing, a);
        }
        ON_TRAIL(k, s.columns = fast_period_at(k->trail, t).columns);
        if (t) follow_fall(&s);
        const number *y = k->data + (ptrdiff_t)t * p;
        observe_period(&s, y, &squares, &sds);
        ON_TRAIL(k, keep_recursions(k->trail, t, s.rank, s.K, s.moving, s.variance, s.scratch));
        matrix next = s.spare;
        multiply_flipped(next, corner(s.moving, 0, p), k->flipped, filled, 1 + s.rank, s.r);
        if (k->driven.at) { /* a reflection leaves nothing of U on the series, and the first period has none */
            for (int j = 0; j < p; j++) s.moving.at[j] = y[j];
            multiply(next, ADD, s.moving, k->driven, t ? 1 : 1 + p, p, s.r);
        }
        s.spare = s.moving, s.moving = next;
    }
    double count = (double)(k->periods - k->presample) * p;
    *value = -0.5 * (count * LOG_2PI + squares) - total_log(sds);
    return keeps_digits(k, &s, MISFIT_CANCELLATION * misfit(squares, count));
}

#endif
