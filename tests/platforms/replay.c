/* Runs the core's kernels on a snapshot from snapshot.py, with every target of this build, and compares the results
 * with those that the snapshot holds. It needs neither Python nor LAPACK. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "lanes.h"

#define TOLERANCE 1e-8

/* The start of a snapshot. The list of where its pointers stand comes last. */
typedef struct {
    int64_t size, pointers, draws;
    const dsge_pipeline *pipeline;
    const dsge_tape *reverse;
    const double *thetas, *values, *gradients;
} snapshot;

static const snapshot *load(const char *path) {
    snapshot head;
    FILE *file = fopen(path, "rb");
    if (!file || fread(&head, sizeof head, 1, file) != 1) return NULL;
    size_t size = head.size + 8 * head.pointers;
    char *bytes = malloc(size);
    rewind(file);
    if (fread(bytes, 1, size, file) != size) return NULL;
    const int64_t *places = (int64_t *)(bytes + head.size);
    for (int k = 0; k < head.pointers; k++) *(intptr_t *)(bytes + places[k]) += (intptr_t)bytes;
    fclose(file);
    return (snapshot *)bytes;
}

/* Raises `worst` to the largest difference, relative to the largest number expected. */
static void compare(double *worst, const double *found, const double *expected, int count) {
    double size = 1;
    for (int k = 0; k < count; k++) size = fmax(size, fabs(expected[k]));
    for (int k = 0; k < count; k++) {
        double gap = found[k] == expected[k] ? 0 : fabs(found[k] - expected[k]) / size;
        *worst = isnan(gap) ? INFINITY : fmax(*worst, gap);
    }
}

static int replay(const snapshot *s, dsge_target target) {
    const dsge_pipeline *p = s->pipeline;
    int n = p->parameters, group = dsge_group_size(p, target.lanes), status[DSGE_MOST_LANES];
    double *work = malloc(8 * (dsge_group_work(p, target.lanes) + dsge_gradient_work(p, s->reverse)));
    double values[DSGE_MOST_LANES], *gradient = malloc(8 * n), one = 0, batch = 0, slopes = 0;
    for (int i = 0; i < s->draws; i++) {
        target.kernels->likelihood(p, s->thetas + i * n, values, work);
        compare(&one, values, s->values + i, 1);
        target.kernels->gradient(p, s->reverse, s->thetas + i * n, values, gradient, work);
        compare(&slopes, gradient, s->gradients + i * n, n);
    }
    for (int i = 0; i < s->draws; i += group) {
        int count = s->draws - i < group ? (int)s->draws - i : group;
        target.kernels->likelihoods(p, target.lanes, count, s->thetas + i * n, values, status, work);
        compare(&batch, values, s->values + i, count);
    }
    free(work), free(gradient);
    int agrees = one < TOLERANCE && batch < TOLERANCE && slopes < TOLERANCE;
    printf("  %-9s one draw %.0e, batch %.0e, gradient %.0e: %s\n", target.name, one, batch, slopes,
           agrees ? "ok" : "DIFFERENT");
    return agrees;
}

int main(int count, char **paths) {
    dsge_target targets[DSGE_MOST_TARGETS];
    int listed = dsge_list_targets(targets), agrees = count > 1;
    for (int k = 1; k < count; k++) {
        const snapshot *s = load(paths[k]);
        printf("%s%s\n", paths[k], s ? "" : " cannot be read");
        for (int t = 0; t < listed; t++) agrees &= s && replay(s, targets[t]);
    }
    return !agrees;
}
