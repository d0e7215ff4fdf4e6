# The prior's density and the Metropolis loop. engine.pyx includes this file.

cdef enum:  # the columns of a prior table, as in estimation/priors/families.py
    LOWER, UPPER, CONSTANT, CENTRE, SQUARE, LINEAR, LOG, LOG_SQUARE, LOG_COMPLEMENT, INVERSE, INVERSE_SQUARE, COLUMNS

cdef int OUTSIDE_PRIOR = 9  # follows the statuses of core.h


cdef double prior_density(const double[:, ::1] table, const double *theta) noexcept nogil:
    """Every family's log density is a sum of these few terms."""
    cdef double total = 0, x, logarithm
    cdef const double *c
    cdef Py_ssize_t i
    for i in range(table.shape[0]):
        x, c = theta[i], &table[i, 0]
        if not c[LOWER] <= x <= c[UPPER]:
            return -INFINITY
        total += c[CONSTANT] + c[SQUARE] * (x - c[CENTRE]) * (x - c[CENTRE]) + c[LINEAR] * x
        if c[LOG] != 0 or c[LOG_SQUARE] != 0:
            logarithm = log(x)
            total += (c[LOG] + c[LOG_SQUARE] * logarithm) * logarithm
        if c[LOG_COMPLEMENT] != 0:
            total += c[LOG_COMPLEMENT] * log1p(-x)
        if c[INVERSE] != 0 or c[INVERSE_SQUARE] != 0:
            total += (c[INVERSE] + c[INVERSE_SQUARE] / x) / x
    return total if isfinite(total) else -INFINITY


def log_priors(const double[:, ::1] table, const double[:, ::1] thetas):
    require(table.shape[1] == COLUMNS and table.shape[0] == thetas.shape[1])
    result = np.empty(thetas.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    for i in range(thetas.shape[0]):
        out[i] = prior_density(table, &thetas[i, 0])
    return result


cdef double bound(const double[:, ::1] table, const double *u, double *theta) noexcept nogil:
    """Unbounded coordinates to parameters: a logit between two bounds, a log from one. Returns the log Jacobian."""
    cdef double jacobian = 0, lower, upper, tail
    cdef Py_ssize_t i
    for i in range(table.shape[0]):
        lower, upper = table[i, 0], table[i, 1]
        if isfinite(lower) and isfinite(upper):
            tail = exp(-fabs(u[i]))
            jacobian += log((upper - lower) / ((1 + tail) * (1 + tail))) - fabs(u[i])
            tail *= (upper - lower) / (1 + tail)
            theta[i] = lower + tail if u[i] < 0 else upper - tail
        elif isfinite(lower) or isfinite(upper):
            theta[i] = lower + exp(u[i]) if isfinite(lower) else upper - exp(u[i])
            jacobian += u[i]
        else:
            theta[i] = u[i]
    return jacobian


def bounded(const double[:, ::1] table, const double[:, ::1] points):
    require(table.shape[1] == COLUMNS and table.shape[0] == points.shape[1])
    result = np.empty((points.shape[0], points.shape[1])), np.empty(points.shape[0])
    cdef double[:, ::1] thetas = result[0]
    cdef double[::1] jacobians = result[1]
    cdef Py_ssize_t i
    for i in range(points.shape[0]):
        jacobians[i] = bound(table, &points[i, 0], &thetas[i, 0])
    return result


def metropolis(
    Pipeline pipeline, const double[:, ::1] table, const double[:, ::1] steps, const double[::1] log_uniforms,
    double[:, ::1] path, double[::1] densities, int[::1] status, Py_ssize_t done,
):
    """Extend a chain in unbounded coordinates from path[done]. Returns how far it got in one slice of time."""
    cdef Py_ssize_t count = steps.shape[0], n = steps.shape[1], j
    require(table.shape[1] == COLUMNS and table.shape[0] == n == path.shape[1] == pipeline.c.parameters)
    require(log_uniforms.shape[0] == status.shape[0] == count and path.shape[0] == densities.shape[0] == count + 1)
    require(done >= 0 and pipeline.c.observations != NULL)
    cdef Workspace work = pipeline.borrow()
    cdef Workspace theta = Workspace(n + 1)
    cdef double density, likelihood
    cdef clock_t started = clock()
    with nogil:
        while done < count:
            for j in range(n):
                path[done + 1, j] = path[done, j] + steps[done, j]
            density = bound(table, &path[done + 1, 0], theta.memory)
            density += prior_density(table, theta.memory)
            status[done] = OUTSIDE_PRIOR
            if density > -INFINITY:
                status[done] = kernels.likelihood(&pipeline.c, theta.memory, &likelihood, work.memory)
                density += likelihood
            if not density - densities[done] > log_uniforms[done]:
                density = densities[done]
                for j in range(n):
                    path[done + 1, j] = path[done, j]
            done += 1
            densities[done] = density
            if done % 4 == 0 and time_is_up(started):
                break
    pipeline.idle.append(work)
    return done
