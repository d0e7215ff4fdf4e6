# cython: language_level=3, binding=False, auto_pickle=False
"""One model's compiled functions, as a capsule for dsge's core."""

from cpython.pycapsule cimport PyCapsule_New

cdef extern from "dsge_model.h":
    ctypedef struct dsge_table:
        pass
    const dsge_table dsge_model_table

table = PyCapsule_New(<void *> &dsge_model_table, b"dsge.table", NULL)
