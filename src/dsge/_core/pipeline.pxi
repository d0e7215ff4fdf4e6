# The loops over draws. engine.pyx includes this file.

from .core cimport *

import os
import warnings

STATUSES = tuple([dsge_status_names[code].decode() for code in range(<int> DSGE_STATUS_COUNT)])
TARGET_KINDS = {
    "parameter": DSGE_SLOT, "sd": DSGE_SD, "var": DSGE_VARIANCE, "cor": DSGE_CORRELATION, "cov": DSGE_COVARIANCE,
    "measurement_sd": DSGE_MEASUREMENT_SD, "measurement_cor": DSGE_MEASUREMENT_COR,
}
STABLE, STATIONARY, SMALLEST_LOADING = DSGE_STABLE, DSGE_STATIONARY, DSGE_SMALLEST_LOADING
SMALLEST_IN_LOGS, SINGULAR, QZ_RESIDUAL = DSGE_SMALLEST_IN_LOGS, DSGE_SINGULAR, DSGE_QZ_RESIDUAL
ROUNDING_RESIDUAL, ORDINARY_RULES = DSGE_ROUNDING_RESIDUAL, DSGE_ORDINARY_RULES
SINGULAR_FORECAST = DSGE_SINGULAR_VARIANCE
ZERO_PIVOT, NEGATIVE_PIVOT, STRAY_COVARIANCE = DSGE_ZERO_PIVOT, DSGE_NEGATIVE_PIVOT, DSGE_STRAY_COVARIANCE

cdef dsge_target targets[DSGE_MOST_TARGETS]
TARGETS = tuple([targets[k].name.decode() for k in range(dsge_list_targets(targets))])

cdef const dsge_kernels *kernels = targets[0].kernels
cdef const dsge_lanes *lanes = targets[0].lanes


def use_kernels(str name):
    """Choose one of TARGETS, or "fastest", for the whole process, and return the name of the target now in use."""
    global kernels, lanes
    if name not in ("fastest", *TARGETS):
        raise ValueError(f"this processor has no kernels called {name!r}, only {', '.join(TARGETS)}")
    cdef int k = 0 if name == "fastest" else TARGETS.index(name)
    kernels, lanes = targets[k].kernels, targets[k].lanes
    return TARGETS[k]


try:
    use_kernels(os.environ.get("DSGE_KERNELS") or "fastest")
except ValueError as error:
    warnings.warn(f"DSGE_KERNELS is ignored: {error}", RuntimeWarning)


def gathered_roots(roots):
    cdef double[::1] re = np.array(roots.real, float), im = np.array(roots.imag, float)
    if re.shape[0]:
        dsge_gather_roots(re.shape[0], &re[0], &im[0])
    return np.asarray(re) + 1j * np.asarray(im)


def negligible_loading(double gap):
    return dsge_negligible_loading(gap)


cdef class Pipeline(Record):
    cdef dsge_pipeline c
    cdef dsge_dynamics dynamics
    cdef dsge_observations observations
    cdef dsge_output order
    cdef list idle, idle_for_groups  # workspaces that no thread is using

    def __init__(self, Equations equations, plans, inputs, dynamics, observations):
        cdef Plan plan
        self.kept += [equations, *plans]
        self.idle, self.idle_for_groups = [], []
        self.c.equations = &equations.c
        for i in range(3):
            plan = plans[i]
            self.c.plans[i] = NULL if plan is None else &plan.c
        self.c.parameters = len(inputs.target_kind)
        self.c.target_kind = self.ints(inputs.target_kind)
        self.c.target_first = self.ints(inputs.target_first)
        self.c.target_second = self.ints(inputs.target_second)
        self.c.sd_slot = self.ints(inputs.sd_slot)
        self.c.anchor = self.doubles(inputs.anchor)
        self.c.sd = self.doubles(inputs.sd)
        self.c.correlation = self.doubles(inputs.correlation)
        self.set_dynamics(dynamics)
        if observations is not None:
            self.set_observations(observations)

    cdef set_dynamics(self, fields):
        cdef dsge_dynamics *d = &self.dynamics
        d.variables, d.shocks, d.entries = len(fields.slot), len(fields.shock_scale), len(fields.entry_kind)
        d.forwards, d.states = fields.anchor.shape
        d.blocks, d.fixed_units = len(fields.needed), fields.fixed_units
        d.block_start = self.ints(fields.block_start)
        d.needed = self.ints(fields.needed)
        d.row_start = self.ints(fields.row_start)
        d.entry_source = self.ints(fields.entry_source)
        d.entry_kind = self.ints(fields.entry_kind)
        d.entry_column = self.ints(fields.entry_column)
        d.states_before = self.ints(fields.states_before)
        d.forwards_before = self.ints(fields.forwards_before)
        d.slot = self.ints(fields.slot)
        d.in_logs = self.ints(fields.in_logs)
        d.entry_scale = self.doubles(fields.entry_scale)
        d.scale = self.doubles(fields.scale)
        d.shock_scale = self.doubles(fields.shock_scale)
        d.anchor = self.doubles(fields.anchor)
        self.order.row = self.ints(fields.output_row)
        self.order.column = self.ints(fields.output_column)
        self.c.dynamics = d

    cdef set_observations(self, fields):
        cdef dsge_observations *o = &self.observations
        o.periods, o.series = fields.data.shape
        gaps = np.flatnonzero(np.r_[True, np.isnan(fields.data).any(axis=1), True]) - 1
        longest = np.diff(gaps).argmax()
        o.presample, o.run_start, o.run_end = fields.presample, gaps[longest] + 1, gaps[longest + 1]
        require(0 <= o.presample < o.periods and fields.measurement_correlation.shape == (o.series, o.series))
        require(len(fields.observed) == len(fields.measurement_sd) == o.series)
        require(len(fields.trend) == len(fields.trend_slot) == len(fields.first_time) == o.series)
        o.observed = self.ints(fields.observed)
        self.set_filter_states(&o.upstream, fields.upstream)
        self.set_filter_states(&o.whole, fields.whole)
        o.data = self.doubles(fields.data)
        o.measurement_sd = self.doubles(fields.measurement_sd)
        o.measurement_correlation = self.doubles(fields.measurement_correlation)
        o.levels, o.trending = fields.levels, any(fields.trend) or max(fields.trend_slot) >= 0
        o.trend_slot = self.ints(fields.trend_slot)
        o.trend = self.doubles(fields.trend)
        o.first_time = self.doubles(fields.first_time)
        o.diffuse_on_observed = fields.diffuse_on_observed
        if isinstance(fields.initial, str):
            o.start = {"stationary": DSGE_START_STATIONARY, "diffuse": DSGE_START_DIFFUSE}[fields.initial]
        else:
            o.start, o.wide_variance = DSGE_START_WIDE, fields.initial
        self.c.observations = o

    cdef set_filter_states(self, dsge_filter_states *states, fields):
        states.states = len(fields.group_start) - 1
        states.group_start = self.ints(fields.group_start)
        states.members = self.ints(fields.members)
        states.member_entry = self.ints(fields.member_entry)

    cdef Workspace borrow(self):
        try:
            return self.idle.pop()
        except IndexError:
            return Workspace(dsge_pipeline_work(&self.c))

    cdef Workspace borrow_for_groups(self, const dsge_lanes *chosen):
        cdef size_t count = dsge_group_work(&self.c, chosen)
        cdef Workspace work = self.idle_for_groups.pop() if self.idle_for_groups else None
        return work if work is not None and work.count >= count else Workspace(count)

    @property
    def group_size(self):
        """How many draws of a batch are evaluated together."""
        return dsge_group_size(&self.c, lanes)

    def likelihood(self, const double[::1] theta):
        require(theta.shape[0] == self.c.parameters and self.c.observations != NULL)
        cdef Workspace work = self.borrow()
        cdef double value
        with nogil:
            kernels.likelihood(&self.c, &theta[0], &value, work.memory)
        self.idle.append(work)
        return value

    def likelihoods(self, Queue queue, const double[:, ::1] thetas, double[::1] values, int[::1] status):
        require(thetas.shape[1] == self.c.parameters and self.c.observations != NULL)
        require(thetas.shape[0] == values.shape[0] == status.shape[0] == queue.count)
        cdef const dsge_lanes *chosen = lanes
        cdef Workspace work = self.borrow_for_groups(chosen)
        cdef Py_ssize_t i, size = dsge_group_size(&self.c, chosen)
        cdef clock_t started = clock()
        with nogil:
            while (i := queue.claim(size)) < queue.count:
                kernels.likelihoods(
                    &self.c, chosen, min(size, queue.count - i), &thetas[i, 0], &values[i], &status[i], work.memory
                )
                if time_is_up(started):
                    break
        self.idle_for_groups.append(work)

    def solutions(
        self, Queue queue, const double[:, ::1] thetas, double[:, ::1] slots, double[:, :, ::1] rules,
        double[:, :, ::1] covariance, double[:, ::1] units, int[::1] status, int[::1] used_qz,
    ):
        cdef dsge_dynamics *d = &self.dynamics
        require(thetas.shape[1] == self.c.parameters and slots.shape[1] == self.c.equations.slots)
        require(rules.shape[1] == d.variables and rules.shape[2] == d.states + d.shocks)
        require(covariance.shape[1] == covariance.shape[2] == d.shocks)
        require(thetas.shape[0] == slots.shape[0] == rules.shape[0] == covariance.shape[0] == queue.count)
        require(status.shape[0] == used_qz.shape[0] == units.shape[0] == queue.count and units.shape[1] == d.variables)
        cdef const dsge_lanes *chosen = lanes
        cdef Workspace work = self.borrow_for_groups(chosen)
        cdef dsge_output out[DSGE_MOST_LANES]
        cdef Py_ssize_t i, j, count, size = dsge_group_size(&self.c, chosen)
        cdef clock_t started = clock()
        with nogil:
            while (i := queue.claim(size)) < queue.count:
                count = min(size, queue.count - i)
                for j in range(count):
                    out[j] = self.order
                    out[j].slots, out[j].rules = &slots[i + j, 0], &rules[i + j, 0, 0]
                    out[j].covariance, out[j].units = &covariance[i + j, 0, 0], &units[i + j, 0]
                kernels.solutions(&self.c, chosen, count, &thetas[i, 0], out, &status[i], &used_qz[i], work.memory)
                if time_is_up(started):
                    break
        self.idle_for_groups.append(work)


def covariances(
    Queue queue, const double[:, :, ::1] rules, const double[:, :, ::1] shock_covariance, const double[:, ::1] units,
    const int[::1] state_rows, const int[::1] status, double[:, :, ::1] out,
):
    cdef int variables = rules.shape[1], states = state_rows.shape[0], shocks = shock_covariance.shape[1]
    require(rules.shape[0] == shock_covariance.shape[0] == status.shape[0] == out.shape[0] == queue.count)
    require(rules.shape[2] == states + shocks and shock_covariance.shape[2] == shocks)
    require(out.shape[1] == out.shape[2] == variables and all([0 <= row < variables for row in state_rows]))
    require(units.shape[0] == queue.count and units.shape[1] == variables)
    cdef Workspace work = Workspace(dsge_covariance_work(variables, states, shocks))
    cdef Py_ssize_t i
    cdef clock_t started = clock()
    with nogil:
        while not time_is_up(started) and (i := queue.claim(1)) < queue.count:
            if status[i] == 0:
                kernels.covariance(
                    variables, states, shocks, &state_rows[0], &rules[i, 0, 0], &shock_covariance[i, 0, 0],
                    &units[i, 0], &out[i, 0, 0], work.memory,
                )


def propagate(const double[:, ::1] transition, double[:, ::1] path):
    """path[t] += transition @ path[t - 1], for t = 1, 2, ..., in place."""
    cdef Py_ssize_t n = path.shape[1], t, i, j
    cdef double total
    require(transition.shape[0] == transition.shape[1] == n)
    with nogil:
        for t in range(1, path.shape[0]):
            for i in range(n):
                total = 0
                for j in range(n):
                    total += transition[i, j] * path[t - 1, j]
                path[t, i] += total
