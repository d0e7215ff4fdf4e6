/* Given the parts below it, a part is linear in its own states. So its non-linear terms are one matrix product for a
 * whole block of periods, and only a product by the transition matrix must wait for the period before. */
#include "pruning.h"

#include <string.h>

#include "linalg/lapack.h"

enum { BLOCK = 96 };

typedef struct {
    const dsge_pruned *system;
    int rows, chained, width;
    size_t stride; /* of `parts` */
    double *parts, *v, *monomials;
} block;

static size_t pairs(size_t width) { return width * (width + 1) / 2; }
static size_t triples(size_t width) { return pairs(width) * (width + 2) / 3; }

static double dot(int n, const double *a, const double *b) {
    double sums[4] = {0, 0, 0, 0};
    int i = 0;
    for (; i + 4 <= n; i += 4)
        for (int lane = 0; lane < 4; lane++) sums[lane] += a[i + lane] * b[i + lane];
    for (; i < n; i++) sums[0] += a[i] * b[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static double *append_scaled(double *restrict to, size_t n, double factor, const double *restrict from) {
    size_t i = 0;
    for (; i + 2 <= n; i += 2) to[i] = factor * from[i], to[i + 1] = factor * from[i + 1];
    if (i < n) to[i] = factor * from[i];
    return to + n;
}

/* out (rows x variables) += terms (rows x count) coefficients' */
static void add_product(const block *b, const double *coefficients, size_t count, const double *terms, double *out) {
    dsge_add_product(b->system->variables, b->rows, (int)count, coefficients, terms, out);
}

static void first_part(const block *b, const double *shocks) {
    const dsge_pruned *p = b->system;
    for (size_t t = 0; t < (size_t)b->rows; t++) {
        double *v = b->v + t * b->width, *now = b->parts + t * b->stride;
        memcpy(v, now, p->states * sizeof(double));
        memcpy(v + p->states, shocks + t * p->shocks, p->shocks * sizeof(double));
        for (int i = 0; b->chained && i < p->states; i++)
            now[b->stride + i] = dot(b->width, p->linear + (size_t)p->state_rows[i] * b->width, v);
    }
}

static void propagate(const block *b, int part, const double *forcing) {
    const dsge_pruned *p = b->system;
    for (size_t t = 0; b->chained && t < (size_t)b->rows; t++) {
        double *now = b->parts + t * b->stride + (size_t)part * p->states;
        for (int i = 0; i < p->states; i++) {
            size_t row = p->state_rows[i];
            now[b->stride + i] = forcing[t * p->variables + row] + dot(p->states, p->linear + row * b->width, now);
        }
    }
}

static void second_part(const block *b, double *forcing) {
    const dsge_pruned *p = b->system;
    double *next = b->monomials;
    for (size_t t = 0; t < (size_t)b->rows; t++) {
        const double *v = b->v + t * b->width;
        memcpy(forcing + t * p->variables, p->risk, p->variables * sizeof(double));
        for (int i = 0; i < b->width; i++) next = append_scaled(next, i + 1, v[i], v);
    }
    add_product(b, p->quadratic, pairs(b->width), b->monomials, forcing);
    propagate(b, 1, forcing);
}

/* It finds the second part's monomials in place: those whose largest index is at most i are the first pairs(i + 1). */
static void third_part(const block *b, double *forcing) {
    const dsge_pruned *p = b->system;
    double *cubes = b->monomials + BLOCK * pairs(b->width), *next = cubes, *square = b->monomials;
    for (size_t t = 0; t < (size_t)b->rows; t++) {
        const double *v = b->v + t * b->width, *second = b->parts + t * b->stride + p->states;
        for (int i = 0; i < b->width; i++) next = append_scaled(next, pairs(i + 1), v[i], square);
        for (int i = 0; i < b->width; i++)
            for (int j = 0; j <= i; j++)
                *square++ = (j < p->states ? v[i] * second[j] : 0) + (i < p->states ? v[j] * second[i] : 0);
    }
    memset(forcing, 0, (size_t)b->rows * p->variables * sizeof(double));
    add_product(b, p->cubic, triples(b->width), cubes, forcing);
    add_product(b, p->quadratic, pairs(b->width), b->monomials, forcing);
    add_product(b, p->risk_slopes, b->width, b->v, forcing);
    propagate(b, 2, forcing);
}

static void add_linear_terms(const block *b, double *out) {
    const dsge_pruned *p = b->system;
    for (size_t t = 0; t < (size_t)b->rows; t++)
        for (int part = 1; part < p->order; part++)
            for (int i = 0; i < p->states; i++)
                b->v[t * b->width + i] += b->parts[t * b->stride + (size_t)part * p->states + i];
    add_product(b, p->linear, b->width, b->v, out);
}

void dsge_prune(const dsge_pruned *p, size_t rows, int chained, const double *shocks, double *parts, double *out,
                double *work) {
    block b = {p, 0, chained, p->states + p->shocks, (size_t)p->order * p->states, NULL, NULL, NULL};
    b.v = work + (size_t)BLOCK * p->variables;
    b.monomials = b.v + (size_t)BLOCK * b.width;
    for (size_t first = 0; first < rows; first += BLOCK) {
        b.rows = rows - first < BLOCK ? (int)(rows - first) : BLOCK;
        b.parts = parts + first * b.stride;
        size_t values = (size_t)b.rows * p->variables;
        double *y = out + first * p->variables;
        first_part(&b, shocks + first * p->shocks);
        if (p->order > 1) second_part(&b, y);
        else memset(y, 0, values * sizeof(double));
        if (p->order > 2) {
            third_part(&b, work);
            for (size_t i = 0; i < values; i++) y[i] += work[i];
        }
        add_linear_terms(&b, y);
    }
}

size_t dsge_prune_work(const dsge_pruned *p) {
    size_t width = (size_t)p->states + p->shocks;
    return 1 + BLOCK * (p->variables + width + (p->order > 1 ? pairs(width) : 0) + (p->order > 2 ? triples(width) : 0));
}
