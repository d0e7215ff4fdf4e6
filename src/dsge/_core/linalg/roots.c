/* Repeated roots on the unit circle. Python and the kernels both classify roots only after this step. */
#include <math.h>

#include "core.h"

#define NEARBY 0.02      /* no cluster is wider */
#define MOST_REPEATED 32 /* the largest cluster that is looked for */
#define ROUNDING 1e-10   /* in a coefficient of the cluster's polynomial */

typedef struct {
    double re, im;
} point;

typedef struct {
    int size, member[MOST_REPEATED];
} cluster;

/* The roots near root i, nearest first. */
static cluster neighbours(int n, const double *re, const double *im, int i) {
    cluster found = {0, {0}};
    double distance[MOST_REPEATED];
    for (int j = 0; j < n; j++) {
        double gap = fabs(re[j] - re[i]) < NEARBY ? hypot(re[j] - re[i], im[j] - im[i]) : NEARBY;
        if (!(gap < (found.size < MOST_REPEATED ? NEARBY : distance[MOST_REPEATED - 1]))) continue;
        int at = found.size < MOST_REPEATED ? found.size++ : MOST_REPEATED - 1;
        for (; at && distance[at - 1] > gap; at--)
            distance[at] = distance[at - 1], found.member[at] = found.member[at - 1];
        distance[at] = gap, found.member[at] = j;
    }
    return found;
}

static point centre_of(const cluster *c, const double *re, const double *im) {
    point sum = {0, 0};
    for (int i = 0; i < c->size; i++) sum.re += re[c->member[i]], sum.im += im[c->member[i]];
    return (point){sum.re / c->size, sum.im / c->size};
}

/* Whether the polynomial with these roots is (z - centre)^size, but for rounding. */
static int is_one_root(const cluster *c, const double *re, const double *im, point centre) {
    point coefficient[MOST_REPEATED + 1] = {{1, 0}};
    for (int i = 0; i < c->size; i++) {
        point x = {re[c->member[i]] - centre.re, im[c->member[i]] - centre.im};
        for (int k = i + 1; k > 0; k--) {
            coefficient[k].re -= x.re * coefficient[k - 1].re - x.im * coefficient[k - 1].im;
            coefficient[k].im -= x.re * coefficient[k - 1].im + x.im * coefficient[k - 1].re;
        }
    }
    for (int k = 2; k <= c->size; k++)
        if (!(hypot(coefficient[k].re, coefficient[k].im) <= ROUNDING)) return 0;
    return 1;
}

void dsge_gather_roots(int n, double *re, double *im) {
    for (int i = 0; i < n; i++) {
        if (!(fabs(re[i] * re[i] + im[i] * im[i] - 1) < 2 * NEARBY)) continue;
        for (cluster c = neighbours(n, re, im, i); c.size > 1; c.size--) {
            point centre = centre_of(&c, re, im);
            double modulus = hypot(centre.re, centre.im);
            if (modulus <= DSGE_STATIONARY || modulus > DSGE_STABLE || !is_one_root(&c, re, im, centre)) continue;
            for (int j = 0; j < c.size; j++) re[c.member[j]] = centre.re, im[c.member[j]] = centre.im;
            break;
        }
    }
}
