/* The filter on a factor M of the joint covariance M' M. It is slower than the others, and loses half as many digits
 * where the series are close to singular.
 *
 * It also takes the exact diffuse steps (Durbin and Koopman, 2012, sections 5.2 and 6.4), in which the covariance is
 * M' M + kappa W' W with kappa infinite. A value that W moves is spent on fixing one of W's rows. */
#ifndef DSGE_SQUARE_ROOT_H
#define DSGE_SQUARE_ROOT_H

#include "kernels/filter_setup.h"

typedef struct {
    int rows, fixed, visible; /* of W; those fixed so far; how many the series can ever fix */
    matrix W;
    matrix scaled;      /* the same span in well-scaled units, which decides whether W moves a series */
    double *negligible; /* by series: an entry of `scaled` that counts as zero */
} diffuse_part;

typedef struct {
    int period, rows;
    matrix M, mean; /* for `period`, before its data */
    matrix root;    /* root' root = P */
    diffuse_part diffuse;
    double value; /* of the periods so far */
} root_filter;

/* The joint vector starts as these rows times standard normals, plus the last `sources` rows of the filter's shocks. */
static root_filter open_root_filter(const filter *k, matrix first, int rows, int sources, arena *a) {
    int r = k->p + k->n;
    root_filter f = {.rows = MAX(rows + sources, r)};
    f.M = new_matrix(a, MAX(f.rows, k->n + k->sources), r), f.mean = new_matrix(a, 1, r),
    f.root = new_matrix(a, k->n, k->n);
    copy(f.M, first, rows, r);
    copy(corner(f.M, rows, 0), corner(k->shocks, k->sources - sources, 0), sources, r);
    return f;
}

static double column_norm2(matrix m, int top, int rows, int j) {
    double sum = 0;
    for (int i = top; i < rows; i++) sum += row(m, i)[j] * row(m, i)[j];
    return sum;
}

static int is_diffuse(const diffuse_part *d, int j) {
    return d->fixed < d->visible && column_norm2(d->scaled, d->fixed, d->rows, j) > d->negligible[j] * d->negligible[j];
}

/* Conditions on series j, which W moves. Returns the log of its variance over kappa. */
static double fix_diffuse_row(const filter *k, root_filter *f, int top, int j, double surprise, double *scratch) {
    diffuse_part *d = &f->diffuse;
    int r = k->p + k->n;
    householder(d->scaled, d->fixed, d->rows, j, r, scratch);
    householder(d->W, d->fixed, d->rows, j, r, scratch);
    const double *direction = row(d->W, d->fixed++);
    if (k->trail)
        keep_diffuse_series(k->trail, k->periods - f->period, j, corner(f->M, top, 0), f->rows - top, direction,
                            surprise, scratch);
    add_multiple(f->mean.at, surprise / direction[j], direction, r);
    for (int i = top; i < f->rows; i++) add_multiple(row(f->M, i), -row(f->M, i)[j] / direction[j], direction, r);
    return 2 * log(fabs(direction[j]));
}

/* Takes rows on this period's joint vector to the next period's. */
static void advance(const filter *k, matrix m, int rows, arena a) {
    int r = k->p + k->n;
    copy(m, product(&a, corner(m, 0, k->p), k->flipped, rows, k->n, r), rows, r);
}

/* Filters one period. False if a forecast has no variance. */
static int square_root_step(const filter *k, root_filter *f, arena a) {
    int p = k->p, n = k->n, r = p + n, top = 0, left = k->periods - f->period;
    const double *y = k->data + (ptrdiff_t)f->period * p;
    double *scratch = take(&a, PAD(r)), total = 0;
    for (int j = 0; j < p; j++) {
        if (isnan(y[j])) continue;
        if (is_diffuse(&f->diffuse, j)) {
            total += LOG_2PI + fix_diffuse_row(k, f, top, j, y[j] - f->mean.at[j], scratch);
            continue;
        }
        double before = column_norm2(f->M, 0, f->rows, j);
        householder(f->M, top, f->rows, j, r, scratch);
        double sd = row(f->M, top)[j], surprise = (y[j] - f->mean.at[j]) / sd;
        if (!(sd * sd > DSGE_SINGULAR_VARIANCE * MAX(k->own[j], before))) return 0;
        if (k->trail) keep_series(k->trail, left, j, sd, row(f->M, top), sd * surprise);
        add_multiple(f->mean.at, surprise, row(f->M, top++), r);
        total += LOG_2PI + log(sd * sd) + surprise * surprise;
    }
    if (f->period++ >= k->presample) f->value -= 0.5 * total;
    for (int i = 0; i < n; i++) {
        householder(f->M, top + i, f->rows, p + i, r, scratch);
        memcpy(row(f->root, i), row(f->M, top + i) + p, n * sizeof(double));
    }
    if (k->trail) keep_roots(k->trail, left, f->root, f->mean.at + p, a);
    multiply(f->M, SET, f->root, k->flipped, n, n, r);
    copy(corner(f->M, n, 0), k->shocks, k->sources, r);
    f->rows = n + k->sources;
    advance(k, f->mean, 1, a);
    if (f->diffuse.fixed < f->diffuse.visible) {
        if (k->trail) keep_diffuse_rows(k->trail, left, f->diffuse.W, f->diffuse.fixed, f->diffuse.rows, a);
        advance(k, f->diffuse.W, f->diffuse.rows, a);
        advance(k, f->diffuse.scaled, f->diffuse.rows, a);
    }
    return 1;
}

/* Filters all the periods that are left. */
static int square_root(const filter *k, root_filter *f, double *value, arena a) {
    while (f->period < k->periods)
        if (!square_root_step(k, f, a)) return 0;
    *value = f->value;
    return 1;
}

#endif
