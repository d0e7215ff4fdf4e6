# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""The C records as Python objects, and the loops over draws. engine.pyi gives the signatures."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.math cimport INFINITY, exp, fabs, isfinite, log, log1p
from libc.stdlib cimport free, malloc
from libc.time cimport CLOCKS_PER_SEC, clock, clock_t
from scipy.linalg.cython_lapack cimport dgghrd, dhgeqz, dtgsen

from .core cimport *

import os

import numpy as np

dsge_use_lapack(<void *> dgghrd, <void *> dhgeqz, <void *> dtgsen)

cdef const dsge_kernels *kernels = dsge_fastest_kernels()


def use_kernels(str name):
    """Choose "portable" or "fastest" for the whole process, and return the name of the build now in use."""
    global kernels
    kernels = &dsge_portable_kernels if name == "portable" else dsge_fastest_kernels()
    return kernels.name.decode()


use_kernels(os.environ.get("DSGE_KERNELS", "fastest"))


cdef class Record:
    """Owns copies of the arrays that its C record points to."""

    cdef list kept

    def __cinit__(self):
        self.kept = []

    cdef const int *ints(self, values) except NULL:
        cdef int[::1] view = np.append(np.asarray(values, np.intc), np.intc(0))  # never empty
        self.kept.append(view)
        return &view[0]

    cdef const double *doubles(self, values) except NULL:
        cdef double[::1] view = np.append(np.asarray(values, float), 0.0)
        self.kept.append(view)
        return &view[0]


cdef class Workspace:
    cdef double *memory

    def __cinit__(self, size_t count):
        self.memory = <double *> malloc(count * sizeof(double))
        if self.memory == NULL:
            raise MemoryError(f"the solver needs {count * sizeof(double) / 1e9:.1f} GB of workspace")

    def __dealloc__(self):
        free(self.memory)


cdef int require(bint condition) except -1:
    if not condition:
        raise ValueError("an array has the wrong shape for the compiled model")
    return 0


cdef class Equations(Record):
    cdef dsge_equations c
    cdef int entries

    def __init__(self, capsule, layout, int formulas):
        self.c.table = <const dsge_table *> PyCapsule_GetPointer(capsule, b"dsge.table")
        if self.c.table.abi != DSGE_ABI:
            raise ImportError(f"the model was compiled for core version {self.c.table.abi}, not {DSGE_ABI}")
        require(self.c.table.slots == layout.slots and self.c.table.static_count == len(layout.terms))
        self.c.unknowns, self.c.slots, self.c.first_formula = layout.unknowns, layout.slots, layout.slots - formulas
        self.c.most_outputs = max(np.diff(layout.entry_start) + layout.terms)
        self.c.stated_count, self.entries = len(layout.stated), len(layout.jacobian_row)
        self.c.terms = self.ints(layout.terms)
        self.c.entry_start = self.ints(layout.entry_start)
        self.c.entry_term = self.ints(layout.entry_term)
        self.c.entry_slot = self.ints(layout.entry_slot)
        self.c.entry_flags = self.ints(layout.entry_flags)
        self.c.soft = self.ints(layout.soft)
        self.c.stated = self.ints(layout.stated)

    cdef object run(self, dsge_body *function, const double[::1] z, Py_ssize_t count):
        require(z.shape[0] == self.c.slots)
        result = np.empty(count + 1)
        cdef double[::1] out = result
        function(&z[0], &out[0])
        return result[:count]

    def set_formulas(self, double[::1] z):
        require(z.shape[0] == self.c.slots)
        self.c.table.formulas(&z[0], &z[0] + self.c.first_formula)

    def stated(self, z):
        return self.run(self.c.table.stated, z, self.c.stated_count)

    def jacobian(self, z):
        return self.run(self.c.table.jacobian, z, self.entries)

    def static(self, int function, z):
        require(0 <= function < self.c.table.static_count)
        cdef int terms = self.c.terms[function]
        cdef int slopes = self.c.entry_start[function + 1] - self.c.entry_start[function]
        outputs = self.run(self.c.table.statics[function], z, terms + slopes)
        return outputs[:terms], outputs[terms:]


cdef class Plan(Record):
    cdef dsge_plan c
    cdef Equations equations

    def __init__(self, Equations equations, fields):
        self.equations = equations
        self.c.blocks, self.c.largest = len(fields.linear), fields.largest
        self.c.check_count, self.c.pin_count = len(fields.checks), len(fields.pins)
        self.c.verify_stated = fields.verify_stated
        self.c.function_start = self.ints(fields.function_start)
        self.c.functions = self.ints(fields.functions)
        self.c.unknown_start = self.ints(fields.unknown_start)
        self.c.unknowns = self.ints(fields.unknowns)
        self.c.linear = self.ints(fields.linear)
        self.c.entry_column = self.ints(fields.entry_column)
        self.c.sign = self.ints(fields.sign)
        self.c.likely = self.ints(fields.likely)
        self.c.is_input = self.ints(fields.is_input)
        self.c.lift = self.ints(fields.lift)
        self.c.checks = self.ints(fields.checks)
        self.c.pins = self.ints(fields.pins)
        self.c.start = self.doubles(fields.start)
        self.c.lower = self.doubles(fields.lower)
        self.c.upper = self.doubles(fields.upper)
        self.c.guess = self.doubles(fields.guess)

    cdef Workspace workspace(self, Py_ssize_t slots):
        require(slots == self.equations.c.slots)
        return Workspace(dsge_steady_work(&self.equations.c, &self.c))

    def search(self, double[::1] z, int round, int attempts):
        cdef Workspace work = self.workspace(z.shape[0])
        cdef int failed
        with nogil:
            failed = dsge_search(&self.equations.c, &self.c, &z[0], round, attempts, work.memory)
        return failed

    def refine(self, double[::1] z):
        cdef Workspace work = self.workspace(z.shape[0])
        cdef int failed
        with nogil:
            failed = dsge_refine(&self.equations.c, &self.c, &z[0], work.memory)
        return failed

    def track(self, const double[::1] anchor, double[::1] z):
        require(anchor.shape[0] == z.shape[0])
        cdef Workspace work = self.workspace(z.shape[0])
        cdef bint found
        with nogil:
            found = dsge_track(&self.equations.c, &self.c, &anchor[0], &z[0], work.memory)
        return found

    def satisfied(self, const double[::1] z):
        cdef Workspace work = self.workspace(z.shape[0])
        return bool(dsge_satisfied(&self.equations.c, &self.c, &z[0], work.memory))


cdef class Queue:
    """Hands out the draws of one batch to any number of threads."""

    cdef PyThread_type_lock lock
    cdef Py_ssize_t next, count

    def __cinit__(self, Py_ssize_t count):
        self.lock, self.next, self.count = PyThread_allocate_lock(), 0, count
        if self.lock == NULL:
            raise MemoryError()

    def __dealloc__(self):
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    cdef Py_ssize_t claim(self, Py_ssize_t how_many) noexcept nogil:
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef Py_ssize_t first = self.next
        self.next = min(first + how_many, self.count)
        PyThread_release_lock(self.lock)
        return first

    def cancel(self):
        with nogil:
            self.claim(self.count)

    @property
    def empty(self):
        return self.next >= self.count


cdef inline bint time_is_up(clock_t started) noexcept nogil:
    """A loop returns to Python this often, so that Ctrl-C is noticed."""
    return not 0 <= clock() - started <= CLOCKS_PER_SEC // 20


cdef class Pipeline(Record):
    cdef dsge_pipeline c
    cdef dsge_dynamics dynamics
    cdef dsge_observations observations
    cdef dsge_output order
    cdef list idle  # workspaces that no thread is using

    def __init__(self, Equations equations, plans, inputs, dynamics, observations):
        cdef Plan plan
        self.kept += [equations, *plans]
        self.idle = []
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
        d.blocks = len(fields.needed)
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
        o.states, o.complete = len(fields.group_start) - 1, not np.isnan(fields.data).any()
        o.observed = self.ints(fields.observed)
        o.group_start = self.ints(fields.group_start)
        o.members = self.ints(fields.members)
        o.member_entry = self.ints(fields.member_entry)
        o.data = self.doubles(fields.data)
        o.measurement_sd = self.doubles(fields.measurement_sd)
        self.c.observations = o

    cdef Workspace borrow(self):
        try:
            return self.idle.pop()
        except IndexError:
            return Workspace(dsge_pipeline_work(&self.c))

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
        cdef Workspace work = self.borrow()
        cdef Py_ssize_t i
        cdef clock_t started = clock()
        with nogil:
            while (i := queue.claim(1)) < queue.count:
                status[i] = kernels.likelihood(&self.c, &thetas[i, 0], &values[i], work.memory)
                if (status[i] or i % 4 == 0) and time_is_up(started):
                    break
        self.idle.append(work)

    def solutions(
        self, Queue queue, const double[:, ::1] thetas, double[:, ::1] slots, double[:, :, ::1] rules,
        double[:, :, ::1] covariance, int[::1] status, int[::1] used_qz,
    ):
        cdef dsge_dynamics *d = &self.dynamics
        require(thetas.shape[1] == self.c.parameters and slots.shape[1] == self.c.equations.unknowns)
        require(rules.shape[1] == d.variables and rules.shape[2] == d.states + d.shocks)
        require(covariance.shape[1] == covariance.shape[2] == d.shocks)
        require(thetas.shape[0] == slots.shape[0] == rules.shape[0] == covariance.shape[0] == queue.count)
        require(status.shape[0] == used_qz.shape[0] == queue.count)
        cdef Workspace work = self.borrow()
        cdef dsge_output out = self.order
        cdef Py_ssize_t i
        cdef clock_t started = clock()
        with nogil:
            while (i := queue.claim(1)) < queue.count:
                out.slots, out.rules, out.covariance = &slots[i, 0], &rules[i, 0, 0], &covariance[i, 0, 0]
                status[i] = kernels.solve(&self.c, &thetas[i, 0], &out, work.memory, &used_qz[i])
                if (status[i] or i % 4 == 0) and time_is_up(started):
                    break
        self.idle.append(work)


def covariances(
    Queue queue, const double[:, :, ::1] rules, const double[:, :, ::1] shock_covariance, const int[::1] state_rows,
    const int[::1] status, double[:, :, ::1] out,
):
    cdef int variables = rules.shape[1], states = state_rows.shape[0], shocks = shock_covariance.shape[1]
    require(rules.shape[0] == shock_covariance.shape[0] == status.shape[0] == out.shape[0] == queue.count)
    require(rules.shape[2] == states + shocks and shock_covariance.shape[2] == shocks)
    require(out.shape[1] == out.shape[2] == variables and all([0 <= row < variables for row in state_rows]))
    cdef Workspace work = Workspace(dsge_covariance_work(variables, states, shocks))
    cdef Py_ssize_t i
    cdef clock_t started = clock()
    with nogil:
        while not time_is_up(started) and (i := queue.claim(1)) < queue.count:
            if status[i] == 0:
                kernels.covariance(
                    variables, states, shocks, &state_rows[0], &rules[i, 0, 0], &shock_covariance[i, 0, 0],
                    &out[i, 0, 0], work.memory,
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


include "sampling.pxi"
