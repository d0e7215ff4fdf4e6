# The linear system of a whole path. engine.pyx includes this file.

from .stacked cimport *


cdef class StackPattern(Record):
    """`columns` are those of a point: the variables at a lead, now and at a lag, then the shocks.

    `order` lists the variables as they are to be eliminated, with the `states` last.
    """

    cdef dsge_pattern c
    cdef const int *columns
    cdef int width

    def __init__(self, rows, columns, order, int states):
        cdef int n = len(order)
        kind, variable, place = np.minimum(columns // n, DSGE_SHOCK), columns % n, np.argsort(order)
        require(len(rows) == len(columns) and ((0 <= rows) & (rows < n) & (0 <= columns)).all())
        require(0 <= states <= n and (place[variable[kind == DSGE_LAG]] >= n - states).all())
        self.c.variables, self.c.states, self.c.entries = n, states, len(rows)
        self.c.row, self.c.kind, self.c.variable = self.ints(rows), self.ints(kind), self.ints(variable)
        self.c.place, self.columns, self.width = self.ints(place), self.ints(columns), columns.max(initial=-1) + 1

    def work(self, int periods):
        return dsge_stacked_work(&self.c, periods)

    def solve(self, const double[:, ::1] values, const double[:, ::1] right, const double[::1] units,
              const double[:, ::1] end=None):
        cdef int n = self.c.variables
        cdef dsge_stack stack
        require(right.shape[0] == values.shape[0] > 0 and values.shape[1] == self.c.entries)
        require(right.shape[1] == n == units.shape[0] and (end is None or end.shape[0] == n == end.shape[1]))
        stack.periods, stack.values, stack.right, stack.units = right.shape[0], &values[0, 0], &right[0, 0], &units[0]
        stack.end = NULL
        if end is not None:
            stack.end = &end[0, 0]
        solution, marks = np.empty((stack.periods, n)), np.empty((stack.periods, n), np.uint8)
        cdef double[:, ::1] x = solution
        cdef unsigned char[:, ::1] loose = marks
        cdef Workspace work = Workspace(dsge_stacked_work(&self.c, stack.periods))
        cdef double residual
        with nogil:
            residual = dsge_stacked_solve(&self.c, &stack, &x[0, 0], &loose[0, 0], work.memory)
        return solution, marks.view(bool), residual

    def sizes(self, const double[:, ::1] values, const double[:, ::1] points, const double[::1] floors):
        """By period and equation, the sum over its entries of |value| * (|point| + floor)."""
        require(points.shape[0] == values.shape[0] and values.shape[1] == self.c.entries)
        require(points.shape[1] >= self.width and floors.shape[0] >= self.width)
        result = np.zeros((values.shape[0], self.c.variables))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t t, e
        with nogil:
            for t in range(values.shape[0]):
                for e in range(self.c.entries):
                    out[t, self.c.row[e]] += (
                        fabs(values[t, e]) * (fabs(points[t, self.columns[e]]) + floors[self.columns[e]])
                    )
        return result
