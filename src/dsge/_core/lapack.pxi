# Where the core's LAPACK comes from. engine.pyx includes this file, and linalg/lapack.h has the comments.

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

cdef extern from "linalg/lapack.h" nogil:
    const char *dsge_lapack_names[]
    int dsge_use_lapack(void **addresses)
    int DSGE_SCHUR_WORK(int)
    bint dsge_schur(int, int, double *, double *, double *, double *, double *)


def scipy_routine(str name):
    """Its address. A cimport would fix the width of SciPy's integers at what it was when the core was built."""
    from scipy.linalg import cython_blas, cython_lapack

    capsule = cython_blas.__pyx_capi__.get(name) or cython_lapack.__pyx_capi__[name]
    return <size_t> PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


def use_lapack(address_of=scipy_routine):
    """For the whole process. Returns the bytes in one of that library's integers."""
    cdef void *addresses[16]
    cdef int k = 0
    while dsge_lapack_names[k] != NULL:
        addresses[k] = <void *> <size_t> address_of(dsge_lapack_names[k].decode())
        k += 1
    return dsge_use_lapack(addresses)


use_lapack()
