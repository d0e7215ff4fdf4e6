/* The gain at which a filter would settle, and what a span of periods under it tells of the states before them.
 *
 * With m the states' mean, a period is then
 *     e = L^-1 (y - C m),      m+ = Phi m + K y,      H = L^-1 C,
 * where e is standard normal and C are the series' rows of A. */
#ifndef DSGE_SETTLED_GAIN_H
#define DSGE_SETTLED_GAIN_H

#include "core.h"
#include "kernels/filter.h"
#include "linalg/riccati_equation.h"

/* Of t periods: Phi^t, and the information S, which is the sum of (H Phi^i)' H Phi^i over i < t. */
typedef struct {
    matrix power, information;
} stretch;

typedef struct settled_gain {
    int p, n, inputs;   /* a period reads `inputs` values: its own series, after the last period's if those drive */
    matrix P, residual; /* the states' covariance, and what a period would add to it */
    matrix H, Phi;      /* the rows of one matrix */
    matrix on_data, on_mean; /* [e, m+] = data on_data + m on_mean */
    stretch stretches[64]; /* from one period up to all. Each is the last one twice, or one period and then the last */
    int longest;
    int periods; /* in the longest */
    const number *data;
    matrix start, excess; /* their first mean, given them all; and their first covariance, less P */
} settled_gain;

/* Row operations on [noise | A | data] that make the series independent and standard, and take them out of the states.
 * `noise` is a factor with that many `sources`, or with none it is the covariance. */
static mask whiten(const filter *k, matrix rows, int sources, int width, log_sum *variances) {
    int r = k->p + k->n;
    mask regular = EVERY_LANE;
    for (int j = 0; j < k->p; j++) {
        number *pivot = row(rows, j), variance = sources ? dot(pivot, pivot, 0, sources) : pivot[j];
        regular &= variance > (sources ? DSGE_SINGULAR_VARIANCE * k->own[j] : constant(0.5));
        add_log(variances, variance);
        scale_row(pivot, 1 / square_root_of(variance), width);
        for (int i = j + 1; i < r; i++)
            add_multiple(row(rows, i), -(sources ? dot(row(rows, i), pivot, 0, sources) : pivot[i]), pivot, width);
    }
    return regular;
}

/* `variances` gains those of one period's forecasts. The noise is whitened as a factor, so that what is left of it
 * loses no digits; with no more sources than series, nothing is left. */
static mask settle(const filter *k, settled_gain *g, log_sum *variances, arena *a) {
    int p = g->p = k->p, n = g->n = k->n, r = p + n, inputs = g->inputs = k->driven.at ? 2 * p : p;
    int noise = PAD(MAX(r, k->sources)), width = noise + PAD(n) + inputs;
    g->P = new_matrix(a, n, n), g->residual = new_matrix(a, n, n), g->H = dirty_matrix(a, r, n);
    g->Phi = corner(g->H, p, 0), g->on_data = new_matrix(a, inputs, r), g->on_mean = new_matrix(a, n, r);

    arena local = *a;
    matrix rows = new_matrix(&local, r, width), A = corner(rows, 0, noise), data = corner(A, 0, PAD(n));
    transpose(rows, k->shocks, k->sources, r), copy(A, k->A, r, n);
    for (int j = 0; j < p; j++) {
        row(data, j)[inputs - p + j] = constant(1);
        for (int i = 0; i < r && k->driven.at; i++) row(data, i)[j] = -row(k->driven, j)[i];
    }
    mask found = whiten(k, rows, k->sources, width, variances);
    if (any(found) && k->sources > p) {
        matrix left = corner(rows, p, 0), flipped = transposed(&local, A, r, n);
        matrix Q = product(&local, left, transposed(&local, left, n, k->sources), n, k->sources, n);
        copy(g->P, Q, n, n);
        found &= solve_riccati_equation(g->P, corner(A, p, 0), product(&local, flipped, A, n, p, n), n, local);
        multiply(rows, SET, product(&local, A, g->P, r, n, n), flipped, r, n, r);
        for (int j = 0; j < p; j++) row(rows, j)[j] += 1;
        found &= whiten(k, rows, 0, width, variances);
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) row(g->residual, i)[j] = row(left, i)[p + j] + row(Q, i)[j] - row(g->P, i)[j];
    }
    copy(g->H, A, r, n);
    for (int j = 0; j < p; j++) scale_row(row(A, j), constant(-1), n);
    for (int i = p; i < r; i++) scale_row(row(data, i), constant(-1), inputs);
    transpose(g->on_mean, A, r, n), transpose(g->on_data, data, r, inputs);
    return found;
}

static stretch joined(stretch first, stretch second, int n, arena *a) {
    stretch both = {product(a, first.power, second.power, n, n, n), copied(a, first.information, n, n)};
    arena local = *a;
    matrix half = product(&local, second.information, first.power, n, n, n);
    multiply(both.information, ADD, transposed(&local, first.power, n, n), half, n, n, n);
    return both;
}

/* Fills the stretches up to `periods`, and returns the information in them all. */
static matrix stretch_over(settled_gain *g, int periods, arena *a) {
    g->periods = periods;
    int n = g->n, bit = 0;
    stretch *last = g->stretches;
    *last = (stretch){g->Phi, product(a, transposed(a, g->H, g->p, n), g->H, n, g->p, n)};
    while (periods >> bit > 1) bit++;
    while (bit--) {
        last[1] = joined(*last, *last, n, a), last++;
        if (periods >> bit & 1) last[1] = joined(g->stretches[0], *last, n, a), last++;
    }
    g->longest = (int)(last - g->stretches);
    return last->information;
}

#endif
