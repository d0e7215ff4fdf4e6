/* Terms that share their first factors share the outer products by them, as in Horner's rule. */
#include <string.h>

#include "tensors.h"

static void add_scaled(size_t n, double factor, const double *restrict from, double *restrict to) {
    size_t i = 0;
    for (; i + 4 <= n; i += 4)
        for (int lane = 0; lane < 4; lane++) to[i + lane] += factor * from[i + lane];
    for (; i < n; i++) to[i] += factor * from[i];
}

static int index_at(const dsge_contraction *c, size_t term, int position) {
    return c->index[term * (c->degree + 1) + position];
}

/* The end of the run of terms that agree with `first` at a position. */
static size_t run_end(const dsge_contraction *c, size_t first, size_t end, int position) {
    size_t term = first + 1;
    while (term < end && index_at(c, term, position) == index_at(c, first, position)) term++;
    return term;
}

/* Writes the product of the factors from `level` on, summed over some terms, to `sum`, and uses the memory after its
 * `size` entries. Returns 0, having written nothing, if all the terms are zero. */
static int sum_terms(const dsge_contraction *c, int level, size_t first, size_t end, size_t size, double *sum) {
    size_t width = c->widths[level], inner = size / width;
    int written = 0, last = level + 1 == c->degree;
    for (size_t next; first < end; first = next) {
        next = last ? first + 1 : run_end(c, first, end, level + 1);
        if (last ? c->values[first] == 0 : !sum_terms(c, level + 1, first, next, inner, sum + size)) continue;
        if (!written) memset(sum, 0, size * sizeof(double));
        written = 1;
        const double *form = c->factors[level] + index_at(c, first, level + 1) * width;
        if (last) add_scaled(width, c->values[first], form, sum);
        else
            for (size_t a = 0; a < width; a++)
                if (form[a] != 0) add_scaled(inner, form[a], sum + size, sum + a * inner);
    }
    return written;
}

void dsge_contract(const dsge_contraction *c, double *out, double *work) {
    size_t size = 1;
    for (int level = 0; level < c->degree; level++) size *= c->widths[level];
    for (size_t first = 0, next; first < c->terms; first = next) {
        next = run_end(c, first, c->terms, 0);
        if (!sum_terms(c, 0, first, next, size, work)) continue;
        double *row = out + index_at(c, first, 0) * c->out_width;
        for (size_t j = 0; j < size; j++)
            if (c->place[j] >= 0) row[c->place[j]] += work[j];
    }
}
