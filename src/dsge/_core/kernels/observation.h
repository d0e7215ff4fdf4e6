/* From a solved draw to what the filters read: the observed series' system, and the data less their means. */
#ifndef DSGE_OBSERVATION_H
#define DSGE_OBSERVATION_H

#include "kernels/draw.h"
#include "kernels/state_space.h"

typedef struct {
    state_space system;
    const dsge_filter_states *groups;
    double *shares;   /* by member of a group: its weight */
    matrix on_states; /* [y; the filter's states] on all the model's states */
    matrix impulses;  /* the scaled shocks on the system's */
} observed_model;

/* Weights the members of group g as their common equation does. Returns the member whose weight is one. */
static int weigh_group(const dsge_filter_states *groups, int g, const double *values, double *shares) {
    int first = groups->group_start[g], last = groups->group_start[g + 1], lead = first;
    for (int i = first + 1; i < last; i++)
        if (fabs(values[groups->member_entry[i]]) > fabs(values[groups->member_entry[lead]])) lead = i;
    double weight = values[groups->member_entry[lead]];
    for (int i = first; i < last; i++)
        shares[i] = i == lead ? 1 : weight == 0 ? 0 : values[groups->member_entry[i]] / weight;
    return lead;
}

/* The smallest system that gives the observed series. States whose lags stand in one and the same equation, and in
 * no other, matter only through their sum in it, so that sum is one state of the filter. */
static observed_model observe(const dsge_pipeline *pipeline, const draw *w, arena *a) {
    const dsge_dynamics *d = pipeline->dynamics;
    const dsge_observations *o = pipeline->observations;
    const dsge_filter_states *groups = w->used_qz ? &o->whole : &o->upstream;
    const linear_model *linear = &w->linear;
    int p = o->series, n = groups->states, k = d->shocks, width = linear->offset + d->states;
    matrix rows = new_matrix(a, p + n, width), A = new_matrix(a, p + n, n), impulses = new_matrix(a, k, k);
    double *units = take(a, p), *shock_sizes = take(a, k), *shares = take(a, groups->group_start[n]);
    int *column = (int *)take_dirty(a, n);
    for (int j = 0; j < p; j++) {
        units[j] = w->units[o->observed[j]];
        add_multiple(row(rows, j), units[j], row(linear->rules, o->observed[j]), width);
    }
    for (int g = 0; g < n; g++) {
        column[g] = linear->offset + d->states_before[groups->members[weigh_group(groups, g, linear->values, shares)]];
        for (int i = groups->group_start[g]; i < groups->group_start[g + 1]; i++)
            add_multiple(row(rows, p + g), shares[i], row(linear->rules, groups->members[i]), width);
    }
    for (int i = 0; i < p + n; i++)
        for (int g = 0; g < n; g++) row(A, i)[g] = row(rows, i)[column[g]];
    for (int i = 0; i < k; i++) {
        add_multiple(row(impulses, i), 1 / d->shock_scale[i], row(w->factor, i), k);
        for (int j = 0; j <= i; j++) shock_sizes[j] = MAX(shock_sizes[j], fabs(row(impulses, i)[j]));
    }
    state_space system = {p, n, k, A, product(a, rows, impulses, p + n, k, k), units, shock_sizes};
    return (observed_model){system, groups, shares, corner(rows, 0, linear->offset), impulses};
}

/* The data less each series' steady state, or its log, and less its trend. Returns a status. */
static int centre_data(const dsge_pipeline *pipeline, const double *z, const double **centred, arena *a) {
    const dsge_dynamics *d = pipeline->dynamics;
    const dsge_observations *o = pipeline->observations;
    *centred = o->data;
    if (!o->levels && !o->trending) return DSGE_OK;
    int p = o->series;
    double *data = take_dirty(a, (size_t)o->periods * p);
    for (int j = 0; j < p; j++) {
        int v = o->observed[j];
        double level = z[d->slot[v]], slope = o->trend_slot[j] < 0 ? o->trend[j] : z[o->trend_slot[j]];
        if (o->levels && d->in_logs[v] && !(level > 0)) return DSGE_NO_LOGARITHM;
        double first = (!o->levels ? 0 : d->in_logs[v] ? log(level) : level) + slope * o->first_time[j];
        if (!isfinite(first + slope * o->periods)) return DSGE_BAD_PARAMETERS; /* a NaN would pass for a gap */
        for (ptrdiff_t t = 0; t < o->periods; t++) data[t * p + j] = o->data[t * p + j] - (first + slope * t);
    }
    *centred = data;
    return DSGE_OK;
}

#endif
