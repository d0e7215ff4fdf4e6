# A model's functions. engine.pyx includes this file.

from libc.string cimport memcpy

from .equations cimport *

LEAD, NOW, LAG, SHOCK = DSGE_LEAD, DSGE_NOW, DSGE_LAG, DSGE_SHOCK
LINEAR_TERM, FACTOR_OF_TERM = DSGE_LINEAR, DSGE_FACTOR
FORMULAS, STATED, JACOBIAN, FIRST_STATIC = DSGE_FORMULAS, DSGE_STATED, DSGE_JACOBIAN, DSGE_FIRST_STATIC


cdef tuple operation_names():
    names = []
    while dsge_operation_names[len(names)] != NULL:
        names.append(dsge_operation_names[len(names)].decode())
    return tuple(names)


OPERATIONS = operation_names()


cdef int check_routine(const dsge_routine *routine, int slots) except -1:
    """The interpreter checks no index, so each is checked once here."""
    cdef int k, j, operations = len(OPERATIONS), filled = routine.input_count + routine.constant_count
    cdef bint sound = True
    for k in range(routine.input_count):
        sound &= 0 <= routine.inputs[k] < slots
    for k in range(routine.instruction_count):
        sound &= 0 <= routine.code[4 * k] < operations
        for j in range(1, 4):
            sound &= 0 <= routine.code[4 * k + j] < filled + k
    for k in range(routine.output_count):
        sound &= 0 <= routine.outputs[k] < filled + routine.instruction_count
    if not sound:
        raise ValueError("the tape names a slot, a register or an operation that does not exist")
    return 0


cdef class Runner(Record):
    """Runs a tape's routines: those of a compiled `table` if there is one, and otherwise by interpreting them."""

    cdef dsge_tape c
    cdef dsge_routine *routines

    def __init__(self, tape, table=None):
        self.c.count, self.c.slots, self.c.scratch = len(tape.routines), tape.slots, 1
        self.c.routines = self.routines = <dsge_routine *> malloc((self.c.count + 1) * sizeof(dsge_routine))
        if self.routines == NULL:
            raise MemoryError()
        self.copy_routines(tape.routines)
        if table is not None:
            self.kept.append(table)
            self.c.table = <const dsge_table *> PyCapsule_GetPointer(table, b"dsge.table")
            if self.c.table.abi != DSGE_ABI:
                raise ImportError(f"the model was compiled for core version {self.c.table.abi}, not {DSGE_ABI}")
            require(self.c.table.count == self.c.count)

    def __dealloc__(self):
        free(self.routines)

    cdef copy_routines(self, routines):
        numbers, values = [], []
        for routine in routines:
            numbers += routine.inputs + routine.code + routine.outputs
            values += routine.constants
        cdef const int *number = self.ints(numbers)
        cdef const double *value = self.doubles(values)
        cdef dsge_routine *r = self.routines
        for routine in routines:
            r.input_count, r.constant_count = len(routine.inputs), len(routine.constants)
            r.instruction_count, r.output_count = len(routine.code) // 4, len(routine.outputs)
            r.inputs, r.constants = number, value
            r.code = r.inputs + r.input_count
            r.outputs = r.code + <Py_ssize_t> len(routine.code)
            check_routine(r, self.c.slots)
            self.c.scratch = max(self.c.scratch, r.input_count + r.constant_count + r.instruction_count)
            number, value = r.outputs + r.output_count, value + r.constant_count
            r += 1

    @property
    def compiled(self):
        return self.c.table != NULL

    cdef int outputs(self, int routine) except -1:
        require(0 <= routine < self.c.count)
        return self.routines[routine].output_count

    def run(self, int routine, const double[::1] z):
        require(z.shape[0] == self.c.slots)
        result = np.empty(self.outputs(routine))
        cdef double[::1] out = result
        cdef Workspace work = Workspace(self.c.scratch)
        dsge_run(&self.c, routine, &z[0], &out[0], work.memory)
        return result

    def run_rows(self, int routine, const double[::1] shared, const double[:, ::1] rows):
        """A row of outputs for each row. The slots are `shared`, then the row."""
        cdef Py_ssize_t t, first = shared.shape[0], width = rows.shape[1]
        require(first + width == self.c.slots)
        result = np.empty((rows.shape[0], self.outputs(routine)))
        cdef double[:, ::1] out = result
        cdef Workspace work = Workspace(self.c.slots + self.c.scratch)
        with nogil:
            memcpy(work.memory, &shared[0], first * sizeof(double))
            for t in range(rows.shape[0]):
                memcpy(work.memory + first, &rows[t, 0], width * sizeof(double))
                dsge_run(&self.c, routine, work.memory, &out[t, 0], work.memory + self.c.slots)
        return result

    def sweep(self, Runner reverse not None, int routine, const double[::1] z, const double[::1] weights):
        """The gradient, by every slot, of the weighted sum of a routine's outputs. `reverse` runs the reverse tape."""
        require(z.shape[0] == self.c.slots and weights.shape[0] == self.outputs(routine))
        cdef int inputs = self.routines[routine].input_count
        require(reverse.outputs(routine) == inputs and reverse.c.slots >= inputs + weights.shape[0])
        result = np.zeros(self.c.slots)
        cdef double[::1] adjoint = result
        cdef Workspace work = Workspace(dsge_sweep_work(&reverse.c))
        with nogil:
            dsge_sweep(&self.c, &reverse.c, routine, &z[0], &weights[0], &adjoint[0], work.memory)
        return result


cdef class Equations(Record):
    cdef dsge_equations c
    cdef readonly Runner runner

    def __init__(self, Runner runner not None, layout):
        require(runner.c.slots == layout.slots and runner.c.count == DSGE_FIRST_STATIC + len(layout.terms))
        self.runner, self.c.tape, self.c.scratch = runner, runner.c, runner.c.scratch
        self.c.unknowns, self.c.slots = layout.unknowns, layout.slots
        self.c.first_formula = layout.slots - runner.outputs(DSGE_FORMULAS)
        self.c.most_outputs = max(np.diff(layout.entry_start) + layout.terms)
        self.c.stated_count = len(layout.stated)
        self.c.terms = self.ints(layout.terms)
        self.c.entry_start = self.ints(layout.entry_start)
        self.c.entry_term = self.ints(layout.entry_term)
        self.c.entry_slot = self.ints(layout.entry_slot)
        self.c.entry_flags = self.ints(layout.entry_flags)
        self.c.soft = self.ints(layout.soft)
        self.c.stated = self.ints(layout.stated)

    def set_formulas(self, double[::1] z):
        require(z.shape[0] == self.c.slots)
        cdef Workspace work = Workspace(self.c.scratch)
        run_formulas(&self.c, &z[0], work.memory)

    def stated(self, z):
        return self.runner.run(DSGE_STATED, z)

    def jacobian(self, z):
        return self.runner.run(DSGE_JACOBIAN, z)

    def static(self, int function, z):
        require(function >= 0)
        outputs = self.runner.run(DSGE_FIRST_STATIC + function, z)
        return outputs[: self.c.terms[function]], outputs[self.c.terms[function] :]
