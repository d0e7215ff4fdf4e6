# The loops of a higher order solution, each over a first axis of draws. engine.pyx includes this file, and
# tensors/tensors.h has the comments. A complex array is passed as a real one, with its last axis twice as long.

from libc.math cimport NAN

cdef extern from "tensors/tensors.h" nogil:
    enum:
        DSGE_HIGHEST_ORDER

    ctypedef struct dsge_contraction:
        int degree
        size_t terms, out_width
        size_t widths[3]
        const int *index
        const int *place
        const double *values
        const double *factors[3]

    ctypedef struct dsge_complex:
        pass

    void dsge_contract(const dsge_contraction *, double *, double *)
    void dsge_triangularise(int, dsge_complex *, dsge_complex *)
    double dsge_sylvester(int, int, const dsge_complex *, int, const dsge_complex *, dsge_complex *, dsge_complex *)
    size_t dsge_sylvester_work(int, int, int)
    size_t dsge_packed_size(int, size_t)

HIGHEST_ORDER = DSGE_HIGHEST_ORDER


def contract(const int[:, ::1] index, const double[:, ::1] values, factors, const int[::1] place, double[:, :, ::1] out):
    cdef dsge_contraction c
    cdef const double[:, :, ::1] factor
    cdef Py_ssize_t draw, k, level, size = 1, draws = out.shape[0]
    cdef size_t[3] steps
    cdef bint sound = True
    c.degree, c.terms, c.out_width = len(factors), index.shape[0], out.shape[2]
    require(1 <= c.degree <= DSGE_HIGHEST_ORDER and index.shape[1] == c.degree + 1)
    require(values.shape[0] == draws and values.shape[1] == index.shape[0])
    for level in range(c.degree):
        factor = factors[level]
        require(factor.shape[0] == draws)
        c.factors[level], c.widths[level] = &factor[0, 0, 0], factor.shape[2]
        steps[level], size = factor.shape[1] * factor.shape[2], size * factor.shape[2]
        for k in range(index.shape[0]):
            sound &= 0 <= index[k, 0] < out.shape[1] and 0 <= index[k, level + 1] < factor.shape[1]
    for k in range(place.shape[0]):
        sound &= place[k] < out.shape[2]
    require(sound and place.shape[0] == size)
    if not size:
        return
    c.index, c.place = &index[0, 0], &place[0]
    cdef Workspace work = Workspace(c.degree * size)
    with nogil:
        for draw in range(draws):
            c.values = &values[draw, 0]
            dsge_contract(&c, &out[draw, 0, 0], work.memory)
            for level in range(c.degree):
                c.factors[level] += steps[level]


def complex_schur(matrices):
    """The transposes of T and U, where matrix = U T U* and T is upper triangular. NaN where LAPACK fails."""
    cdef double[:, :, ::1] real = np.array(np.swapaxes(matrices, 1, 2), float, order="C")
    require(real.shape[1] == real.shape[2])
    cdef int n = real.shape[1], failed
    cdef Py_ssize_t draw, k, size = real.shape[1] * real.shape[1]
    result = np.zeros((2, real.shape[0], n, n), complex)
    if not result.size:
        return result[0], result[1]
    cdef double[:, :, ::1] out = result.reshape(2, real.shape[0], size).view(float)
    cdef Workspace work = Workspace(size + 2 * n + DSGE_SCHUR_WORK(n))
    cdef double *roots = work.memory + size
    cdef double *form
    with nogil:
        for draw in range(real.shape[0]):
            form, failed = &real[draw, 0, 0], 0
            for k in range(size):
                failed |= not isfinite(form[k])
            if not failed:
                failed = not dsge_schur(n, n, form, work.memory, roots, roots + n, roots + 2 * n)
            for k in range(size):
                out[0, draw, 2 * k] = NAN if failed else form[k]
                out[1, draw, 2 * k] = NAN if failed else work.memory[k]
            if not failed:
                dsge_triangularise(n, <dsge_complex *> &out[0, draw, 0], <dsge_complex *> &out[1, draw, 0])
    return result[0], result[1]


def triangular_sylvester(int degree, const double[:, :, ::1] T, const double[:, :, ::1] S, double[:, :, ::1] y):
    """Solves in place, given the transposes of T and S. Returns each draw's smallest pivot."""
    cdef Py_ssize_t draw, n = T.shape[1], states = S.shape[1]
    require(1 <= degree <= DSGE_HIGHEST_ORDER and T.shape[0] == S.shape[0] == y.shape[0])
    require(T.shape[2] == y.shape[2] == 2 * n and S.shape[2] == 2 * states)
    require(<size_t> y.shape[1] == dsge_packed_size(degree, states))
    result = np.empty(y.shape[0])
    cdef double[::1] pivots = result
    cdef Workspace work = Workspace(2 * dsge_sylvester_work(degree, n, states))
    with nogil:
        for draw in range(y.shape[0]):
            pivots[draw] = dsge_sylvester(
                degree, n, <const dsge_complex *> &T[draw, 0, 0], states, <const dsge_complex *> &S[draw, 0, 0],
                <dsge_complex *> &y[draw, 0, 0], <dsge_complex *> work.memory,
            )
    return result
