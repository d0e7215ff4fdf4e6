/* From the covariances of the shocks and of the measurement errors back to the elements of theta that set them. */
#ifndef DSGE_ADJOINT_COVARIANCES_H
#define DSGE_ADJOINT_COVARIANCES_H

#include "adjoint/shaped.h"
#include "kernels/draw.h"

/* A covariance sd[i] sd[j] correlation[i, j], and the derivative by it. */
typedef struct {
    const double *sd;
    matrix correlation; /* zero where theta sets the covariance itself */
    shaped bar;
} covariance_parts;

static covariance_parts parts_of(const double *sd, const double *correlation, shaped bar, arena *a) {
    return (covariance_parts){sd, copied(a, (matrix){(double *)correlation, bar.rows}, bar.rows, bar.rows), bar};
}

/* Sets a correlation, and returns the derivative by the covariance of that pair. */
static double set_pair(covariance_parts c, int i, int j, double correlation) {
    row(c.correlation, i)[j] = row(c.correlation, j)[i] = correlation;
    return row(c.bar.m, i)[j] + row(c.bar.m, j)[i];
}

/* The derivative by sd[i], through its covariances with the others. */
static double through_others(covariance_parts c, int i) {
    double sum = 0;
    for (int j = 0; j < c.bar.rows; j++)
        if (j != i) sum += (row(c.bar.m, i)[j] + row(c.bar.m, j)[i]) * c.sd[j] * row(c.correlation, i)[j];
    return sum;
}

static double by_sd(covariance_parts c, int i) { return 2 * c.sd[i] * row(c.bar.m, i)[i] + through_others(c, i); }

static double by_variance(covariance_parts c, int i) {
    double others = through_others(c, i);
    return row(c.bar.m, i)[i] + (others == 0 ? 0 : others / (2 * c.sd[i]));
}

/* `shocks_bar` is by the covariance of the scaled shocks. A standard deviation that is a parameter adds to z_bar. */
static void reverse_shocks(const dsge_pipeline *pipeline, const double *theta, const draw *w, shaped shocks_bar,
                           double *z_bar, double *gradient, arena a) {
    int k = pipeline->dynamics->shocks, *estimated = (int *)take(&a, k);
    const double *scale = pipeline->dynamics->shock_scale;
    double *sd = take_dirty(&a, k);
    for (int i = 0; i < k; i++) {
        sd[i] = sqrt(row(w->covariance, i)[i]);
        for (int j = 0; j < k; j++) row(shocks_bar.m, i)[j] /= scale[i] * scale[j];
    }
    covariance_parts c = parts_of(sd, pipeline->correlation, shocks_bar, &a);
    for (int t = 0; t < pipeline->parameters; t++) {
        int kind = pipeline->target_kind[t], i = pipeline->target_first[t], j = pipeline->target_second[t];
        if (kind == DSGE_CORRELATION) gradient[t] = set_pair(c, i, j, theta[t]) * sd[i] * sd[j];
        if (kind == DSGE_COVARIANCE) gradient[t] = set_pair(c, i, j, 0);
    }
    for (int t = 0; t < pipeline->parameters; t++) {
        int kind = pipeline->target_kind[t], i = pipeline->target_first[t];
        if (kind == DSGE_SD) gradient[t] = by_sd(c, i), estimated[i] = 1;
        if (kind == DSGE_VARIANCE) gradient[t] = by_variance(c, i), estimated[i] = 1;
    }
    for (int i = 0; i < k; i++)
        if (!estimated[i] && pipeline->sd_slot[i] >= 0) z_bar[pipeline->sd_slot[i]] += by_sd(c, i);
}

static void reverse_errors(const dsge_pipeline *pipeline, const double *theta, shaped errors_bar, double *gradient,
                           arena a) {
    const dsge_observations *o = pipeline->observations;
    double *sd = memcpy(take_dirty(&a, o->series), o->measurement_sd, o->series * sizeof(double));
    covariance_parts c = parts_of(sd, o->measurement_correlation, errors_bar, &a);
    for (int t = 0; t < pipeline->parameters; t++)
        if (pipeline->target_kind[t] == DSGE_MEASUREMENT_SD) sd[pipeline->target_first[t]] = theta[t];
    for (int t = 0; t < pipeline->parameters; t++) {
        int i = pipeline->target_first[t], j = pipeline->target_second[t];
        if (pipeline->target_kind[t] == DSGE_MEASUREMENT_COR) gradient[t] = set_pair(c, i, j, theta[t]) * sd[i] * sd[j];
    }
    for (int t = 0; t < pipeline->parameters; t++)
        if (pipeline->target_kind[t] == DSGE_MEASUREMENT_SD) gradient[t] = by_sd(c, pipeline->target_first[t]);
}

#endif
