/* The Chandrasekhar recursions backwards, in the symbols of kernels/chandrasekhar.h.
 *
 * Only U' U matters, so the mixing of U's rows in a trim counts as constant, and a row that has died away has no
 * derivative. A period's reflections are undone one by one, which gives back U as each of them found it. */
#ifndef DSGE_ADJOINT_RECURSIONS_H
#define DSGE_ADJOINT_RECURSIONS_H

#include "adjoint/periods.h"
#include "kernels/chandrasekhar.h"

typedef struct {
    matrix K, moving, spare; /* the derivatives by K, and by the mean and U. */
    double *variance;        /* and by d */
    const terms *filled;     /* the rows of A that are not zero, by strips of its columns */
    double *scratch;         /* p vectors */
} recursions_bar;

INLINE double sum_of(vec parts) {
    double each[CHUNK], sum = 0;
    memcpy(each, &parts, sizeof each);
    UNROLL for (int i = 0; i < CHUNK; i++) sum += each[i];
    return sum;
}

/* Back through the product with A', to the mean and U as they were `kept`. */
static void reverse_advance(const trail *t, fast_period kept, recursions_bar *b, filter_bar *bar, arena a) {
    int p = t->p, n = t->n, rows = 1 + *kept.rank;
    matrix states = {take_dirty(&a, (size_t)n * rows), rows}, next = b->spare;
    transpose(states, corner(kept.moving, 0, p), rows, n);
    multiply(bar->flipped, ADD, states, b->moving, n, rows, p + n);
    multiply_flipped(corner(next, 0, p), b->moving, t->A, b->filled, rows, n);
    for (int c = 0; c < rows; c++) memset(row(next, c), 0, p * sizeof(double));
    b->spare = b->moving, b->moving = next;
}

/* Back through observe_period. */
static void reverse_observation(const trail *t, fast_period kept, int counted, recursions_bar *b) {
    int r = t->p + t->n;
    double *mean_bar = b->moving.at;
    for (int j = t->p - 1; j >= 0; j--) {
        double inverse = 1 / kept.variance[j], miss = counted * kept.surprises[j] * inverse;
        b->variance[j] += 0.5 * (miss * miss - counted * inverse);
        add_multiple(row(b->K, j), kept.surprises[j], mean_bar, r);
        mean_bar[j] = miss - dot(row(kept.K, j), mean_bar, 0, r);
    }
}

/* Back through reflection j, which left U as it is now. */
INLINE void reverse_reflection(const int rank, const trail *t, int j, fast_period kept, fast_period before,
                               recursions_bar *b) {
    matrix U = corner(kept.moving, 1, 0), U_bar = corner(b->moving, 1, 0);
    const double *v = row(kept.columns, j), *old_gains = row(before.K, j), *gains = row(kept.K, j);
    double d = before.variance[j], lowered = kept.variance[j], root = sqrt(d * lowered), *gains_bar = row(b->K, j);
    double inverse = 1 / lowered, stretch = 1 / (lowered + root), length2 = d - lowered;
    vec held[FEW], *v_bar = rank <= FEW ? held : (vec *)b->scratch;
    vec length2_bar = VEC_ZERO, stretch_bar = VEC_ZERO, inverse_bar = VEC_ZERO;
    UNROLL for (int c = 0; c < rank; c++) v_bar[c] = VEC_ZERO;
    for (int i = (j + 1) & ~(CHUNK - 1); i < PAD(t->p + t->n); i += CHUNK) {
        vec gain = AT(old_gains + i), x = lowered * (gain - AT(gains + i)), weight = stretch * x - gain;
        vec weight_bar = VEC_ZERO, gain_bar = AT(gains_bar + i);
        UNROLL for (int c = 0; c < rank; c++) weight_bar += v[c] * AT(row(U_bar, c) + i);
        vec x_bar = stretch * weight_bar - inverse * gain_bar;
        UNROLL for (int c = 0; c < rank; c++) {
            vec u = AT(row(U, c) + i) - v[c] * weight, u_bar = AT(row(U_bar, c) + i);
            v_bar[c] += u_bar * weight + u * x_bar;
            AT(row(U, c) + i) = u, AT(row(U_bar, c) + i) = u_bar + v[c] * x_bar;
        }
        AT(gains_bar + i) = gain_bar - weight_bar - length2 * x_bar;
        length2_bar -= x_bar * gain, stretch_bar += weight_bar * x, inverse_bar -= gain_bar * x;
    }
    double sum_bar = -sum_of(stretch_bar) * stretch * stretch, product_bar = 0.5 * sum_bar / root;
    double lowered_bar = b->variance[j] - sum_of(inverse_bar) * inverse * inverse + sum_bar + product_bar * d;
    double twice = 2 * (sum_of(length2_bar) - lowered_bar);
    b->variance[j] = lowered_bar + product_bar * lowered;
    UNROLL for (int c = 0; c < rank; c++) row(U_bar, c)[j] = sum_of(v_bar[c]) + twice * v[c];
}

INLINE void reverse_reflections(const int rank, const trail *t, fast_period kept, fast_period before,
                                recursions_bar *b) {
    for (int j = t->p - 1; j >= 0; j--) reverse_reflection(rank, t, j, kept, before, b);
}

/* Back through a trim, which gives U the rank that it had `before`. */
static void reverse_trim(const trail *t, fast_period kept, fast_period before, recursions_bar *b, arena a) {
    int r = t->p + t->n, rank = *kept.rank, rows = *before.rank;
    matrix U_bar = corner(b->moving, 1, 0);
    copy(U_bar, product(&a, transposed(&a, kept.mixing, rank, rows), U_bar, rows, rank, r), rows, r);
}

/* Back through open_recursions, from a stationary start. */
static void reverse_opening(const trail *t, fast_period kept, recursions_bar *b, matrix M_bar) {
    int p = t->p, r = p + t->n;
    for (int j = p - 1; j >= 0; j--) { /* each row of b->K becomes the derivative by that row of the covariance */
        double d = kept.variance[j], *gain = row(kept.K, j), *gain_bar = row(b->K, j), *U_bar = row(b->moving, 1 + j);
        double d_bar = b->variance[j] + dot(U_bar, gain, 0, r) / (2 * sqrt(d));
        add_multiple(gain_bar, sqrt(d), U_bar, r);
        for (int i = j + 1; i < p; i++) {
            double along = dot(gain, row(b->K, i), 0, r);
            add_multiple(gain_bar, -d * gain[i], row(b->K, i), r);
            gain_bar[i] -= d * along, d_bar -= gain[i] * along;
        }
        scale_row(gain_bar, 1 / d, r);
        gain_bar[j] = d_bar - dot(gain_bar, gain, 0, r);
    }
    add_both_ways(M_bar, 0, 0.5, (shaped){b->K, p, r});
}

/* Back through all the periods, to the first one's forecast. */
static void reverse_recursions(const trail *t, const dsge_observations *o, filter_bar *bar, arena a) {
    int p = t->p, r = p + t->n;
    recursions_bar b = {new_matrix(&a, p, r), new_matrix(&a, 1 + p, r + 4), new_matrix(&a, 1 + p, r + 4), take(&a, p)};
    b.filled = filled_columns(t->flipped, t->n, r, STRIP, &a), b.scratch = take(&a, 4 * p);
    for (int period = o->periods - 1;; period--) {
        fast_period kept = fast_period_at(t, period);
        reverse_advance(t, kept, &b, bar, a);
        reverse_observation(t, kept, period >= o->presample, &b);
        for (int j = 0; j < p; j++) add_to_means(bar, period, j, b.moving.at[j]);
        if (!period) break;
        fast_period before = fast_period_at(t, period - 1);
        WITH_CONSTANT_RANK(*kept.rank, reverse_reflections, t, kept, before, &b);
        if (trims(period, *before.rank)) reverse_trim(t, kept, before, &b, a);
    }
    reverse_opening(t, fast_period_at(t, 0), &b, bar->joint);
}

#endif
