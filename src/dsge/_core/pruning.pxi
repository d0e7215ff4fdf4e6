# The pruned system. engine.pyx includes this file, and pruning/pruning.h has the comments.

cdef extern from "pruning/pruning.h" nogil:
    ctypedef struct dsge_pruned:
        int order, variables, states, shocks
        const int *state_rows
        const double *linear
        const double *quadratic
        const double *risk
        const double *cubic
        const double *risk_slopes

    void dsge_prune(const dsge_pruned *, size_t, int, const double *, double *, double *, double *)
    size_t dsge_prune_work(const dsge_pruned *)


cdef class Pruned(Record):
    """`terms` are linear; then quadratic and risk; then cubic and risk_slopes. They are kept, and not copied."""

    cdef dsge_pruned c

    def __init__(self, state_rows, terms):
        self.c.order, self.c.states = (len(terms) + 1) // 2, len(state_rows)
        self.c.variables, width = terms[0].shape
        self.c.shocks = width - self.c.states
        require(len(terms) in (1, 3, 5) and self.c.shocks >= 0)
        require(all([0 <= row < self.c.variables for row in state_rows]))
        self.c.state_rows = self.ints(state_rows)
        self.c.linear = self.matrix(terms[0], width)
        if self.c.order > 1:
            self.c.quadratic, self.c.risk = self.matrix(terms[1], dsge_packed_size(2, width)), self.matrix(terms[2], 1)
        if self.c.order > 2:
            self.c.cubic = self.matrix(terms[3], dsge_packed_size(3, width))
            self.c.risk_slopes = self.matrix(terms[4], width)

    cdef const double *matrix(self, const double[:, ::1] values, Py_ssize_t columns) except? NULL:
        require(values.shape[0] == self.c.variables and values.shape[1] == columns)
        self.kept.append(values)
        return &values[0, 0]

    def run(self, const double[:, ::1] shocks, double[:, :, ::1] parts, double[:, ::1] out):
        """The rows are successive periods if `parts` has a row more than `shocks`."""
        cdef Py_ssize_t rows = shocks.shape[0], chained = parts.shape[0] - rows
        require(0 <= chained <= 1 and parts.shape[1] == self.c.order and parts.shape[2] == self.c.states)
        require(shocks.shape[1] == self.c.shocks and out.shape[0] == rows and out.shape[1] == self.c.variables)
        cdef Workspace work = Workspace(dsge_prune_work(&self.c))
        with nogil:
            dsge_prune(&self.c, rows, chained, &shocks[0, 0], &parts[0, 0, 0], &out[0, 0], work.memory)
