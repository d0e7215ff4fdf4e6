# The steady-state search. engine.pyx includes this file.

from .plan cimport *


cdef class Plan(Record):
    cdef dsge_plan c
    cdef Equations equations

    VERIFIED = DSGE_VERIFIED
    GIVEN_RESIDUAL = DSGE_GIVEN_RESIDUAL
    STATED_TOLERANCE = DSGE_STATED_TOLERANCE
    STATED_FLOOR = DSGE_STATED_FLOOR
    BOUND_SLACK = DSGE_BOUND_SLACK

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
        self.c.pin_source = self.ints(fields.pin_source)
        self.c.watch_start = self.ints(fields.watch_start)
        self.c.watch_function = self.ints(fields.watch_function)
        self.c.watch_lower = self.doubles(fields.watch_lower)
        self.c.watch_upper = self.doubles(fields.watch_upper)
        self.c.allowed_residual = fields.allowed_residual

    cdef Workspace workspace(self, Py_ssize_t slots):
        require(slots == self.equations.c.slots)
        return Workspace(dsge_steady_work(&self.equations.c, &self.c))

    def search(self, double[::1] z, int round, int attempts, const double[::1] guess=None):
        cdef Workspace work = self.workspace(z.shape[0])
        cdef dsge_plan plan = self.c
        cdef int failed
        if guess is not None:
            require(guess.shape[0] == z.shape[0])
            plan.guess, plan.verify_stated = &guess[0], False
        with nogil:
            failed = dsge_search(&self.equations.c, &plan, &z[0], round, attempts, work.memory)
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
