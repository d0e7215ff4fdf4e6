# A model's functions. engine.pyx includes this file.

from cpython.pycapsule cimport PyCapsule_GetPointer

from .equations cimport *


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
