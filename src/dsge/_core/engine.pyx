# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""The C records as Python objects, a part to each .pxi file, whose .pyi file gives its signatures."""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.math cimport INFINITY, exp, fabs, isfinite, log, log1p
from libc.stdlib cimport free, malloc
from libc.time cimport CLOCKS_PER_SEC, clock, clock_t

import numpy as np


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
    cdef size_t count

    def __cinit__(self, size_t count):
        self.memory, self.count = <double *> malloc(count * sizeof(double)), count
        if self.memory == NULL:
            raise MemoryError(f"the solver needs {count * sizeof(double) / 1e9:.1f} GB of workspace")

    def __dealloc__(self):
        free(self.memory)


cdef int require(bint condition) except -1:
    if not condition:
        raise ValueError("an array has the wrong shape for the compiled model")
    return 0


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


include "lapack.pxi"
include "equations.pxi"
include "plan.pxi"
include "pipeline.pxi"
include "adjoint/gradient.pxi"
include "sampling.pxi"
include "stacked.pxi"
include "tensors.pxi"
include "pruning.pxi"
