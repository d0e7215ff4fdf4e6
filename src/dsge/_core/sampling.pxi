# The prior's density and the Metropolis loop. engine.pyx includes this file.

from libc.math cimport M_PI, M_SQRT1_2, NAN, erfc, sqrt, tanh

cdef enum:  # the columns of a prior table
    PRIOR_LOWER, PRIOR_UPPER, PRIOR_FORM, PRIOR_CONSTANT, PRIOR_LOCATION, PRIOR_SCALE, PRIOR_A, PRIOR_B, PRIOR_COLUMNS

cdef enum:  # the forms that a density takes in z = (x - location) / scale
    FORM_FLAT, FORM_NORMAL, FORM_BETA, FORM_GAMMA, FORM_LOGNORMAL, FORM_STUDENT, FORM_SKEW_STUDENT, FORM_LAPLACE
    FORM_LOGISTIC, FORM_GUMBEL, FORM_LOGLOGISTIC, FORM_POWER, FORM_WALD, FORM_KUMARASWAMY, FORM_LOGITNORMAL
    FORM_TRIANGULAR, FORM_SKEW_NORMAL, FORM_EXGAUSSIAN

cdef dict PRIOR_FORMS = dict(
    flat=FORM_FLAT, normal=FORM_NORMAL, beta=FORM_BETA, gamma=FORM_GAMMA, lognormal=FORM_LOGNORMAL,
    student=FORM_STUDENT, skew_student=FORM_SKEW_STUDENT, laplace=FORM_LAPLACE, logistic=FORM_LOGISTIC,
    gumbel=FORM_GUMBEL, loglogistic=FORM_LOGLOGISTIC, power=FORM_POWER, wald=FORM_WALD, kumaraswamy=FORM_KUMARASWAMY,
    logitnormal=FORM_LOGITNORMAL, triangular=FORM_TRIANGULAR, skew_normal=FORM_SKEW_NORMAL, exgaussian=FORM_EXGAUSSIAN,
)


def prior_row(str form, *, double lower, double upper, double constant, double location, double scale, double a, double b):
    """One prior as a row of a table. Its bounds come first."""
    row = np.empty(PRIOR_COLUMNS)
    row[PRIOR_LOWER], row[PRIOR_UPPER], row[PRIOR_FORM], row[PRIOR_CONSTANT] = lower, upper, PRIOR_FORMS[form], constant
    row[PRIOR_LOCATION], row[PRIOR_SCALE], row[PRIOR_A], row[PRIOR_B] = location, scale, a, b
    return row


cdef inline double log_of_power(double z, double power, double rate, double *slope) noexcept nogil:
    """log(z^power), where z moves at `rate`; adds its derivative to `slope`. 0^0 is 1."""
    if power == 0:
        return 0
    slope[0] += power * rate / z
    return power * log(z)


cdef inline double log_normal_cdf(double z, double rate, double *slope) noexcept nogil:
    """log Phi(z), likewise. Before erfc underflows, its asymptotic series takes over."""
    cdef double r = 1 / (z * z), log_pdf = -0.5 * (z * z + log(2 * M_PI)), value
    if z > -35:
        value = log(0.5 * erfc(-z * M_SQRT1_2))
    else:
        value = log_pdf - log(-z) + log1p(r * (-1 + r * (3 + r * (-15 + r * 105))))
    slope[0] += rate * exp(log_pdf - value)
    return value


cdef double standard_density(int form, double z, double a, double b, double *slope) noexcept nogil:
    """A log density but for its constant, and its derivative in `slope`."""
    cdef double t, r
    slope[0] = 0
    if form == FORM_NORMAL:
        slope[0] = -z
        return -0.5 * z * z
    elif form == FORM_BETA:  # z^(a - 1) (1 - z)^(b - 1)
        return log_of_power(z, a - 1, 1, slope) + log_of_power(1 - z, b - 1, -1, slope)
    elif form == FORM_GAMMA:  # z^(a b - 1) exp(-z^b): the gamma, both inverse gammas and the Weibull
        t = 1 if b == 1 else 1 / (z * z) if b == -1 else 1 / (z * z * z) if b == -2 else z ** (b - 1)
        slope[0] = -b * t
        return log_of_power(z, a * b - 1, 1, slope) - t * z
    elif form == FORM_LOGNORMAL:  # log z is N(0, a^2)
        t = log(z)
        slope[0] = -(1 + t / (a * a)) / z
        return -t * (1 + 0.5 * t / (a * a))
    elif form == FORM_STUDENT:  # with a degrees of freedom
        slope[0] = -(a + 1) * z / (a + z * z)
        return -0.5 * (a + 1) * log1p(z * z / a)
    elif form == FORM_SKEW_STUDENT:  # (1 + t)^(a + 1/2) (1 - t)^(b + 1/2), with t = z / sqrt(a + b + z^2)
        r = sqrt(a + b + z * z)
        t = (a + b) / (r * r * r)
        return log_of_power(1 + z / r, a + 0.5, t, slope) + log_of_power(1 - z / r, b + 0.5, -t, slope)
    elif form == FORM_LAPLACE:  # falls at the rate a to the right, and 1 / a to the left
        slope[0] = -a if z > 0 else 1 / a if z < 0 else 0
        return slope[0] * z
    elif form == FORM_LOGISTIC:
        slope[0] = -tanh(z / 2)
        return -fabs(z) - 2 * log1p(exp(-fabs(z)))
    elif form == FORM_GUMBEL:  # exp(-a (z + exp(-z))); Moyal's has a = 1/2
        slope[0] = a * (exp(-z) - 1)
        return -a * (z + exp(-z))
    elif form == FORM_LOGLOGISTIC:  # z^(a - 1) / (1 + z^a)^2
        return log_of_power(z, a - 1, 1, slope) + log_of_power(1 + z ** a, -2, a * z ** (a - 1), slope)
    elif form == FORM_POWER:
        return log_of_power(z, a, 1, slope)
    elif form == FORM_WALD:  # with mean a
        slope[0] = 0.5 * (1 / (z * z) - 1 / (a * a))
        return log_of_power(z, -1.5, 1, slope) - (z - a) * (z - a) / (2 * z * a * a)
    elif form == FORM_KUMARASWAMY:  # z^(a - 1) (1 - z^a)^(b - 1)
        return log_of_power(z, a - 1, 1, slope) + log_of_power(1 - z ** a, b - 1, -a * z ** (a - 1), slope)
    elif form == FORM_LOGITNORMAL:  # logit z is N(a, b^2)
        t = (log(z / (1 - z)) - a) / b
        slope[0] = -t / (b * z * (1 - z))
        return log_of_power(z * (1 - z), -1, 1 - 2 * z, slope) - 0.5 * t * t
    elif form == FORM_TRIANGULAR:  # with its peak at a
        if z < a or a == 1:
            return log_of_power(z / a, 1, 1 / a, slope)
        return log_of_power((1 - z) / (1 - a), 1, -1 / (1 - a), slope)
    elif form == FORM_SKEW_NORMAL:  # phi(z) Phi(a z)
        slope[0] = -z
        return log_normal_cdf(a * z, a, slope) - 0.5 * z * z
    elif form == FORM_EXGAUSSIAN:  # a standard normal plus an exponential with mean a
        slope[0] = -1 / a
        return log_normal_cdf(z - 1 / a, 1, slope) - z / a
    return 0


cdef double prior_density(const double[:, ::1] table, const double *theta, double *gradient=NULL) noexcept nogil:
    """The log prior. Where it is finite, `gradient` is filled, if there is one."""
    cdef double total = 0, z, slope
    cdef const double *c
    cdef Py_ssize_t i
    for i in range(table.shape[0]):
        c = &table[i, 0]
        if not c[PRIOR_LOWER] <= theta[i] <= c[PRIOR_UPPER]:
            return -INFINITY
        z = (theta[i] - c[PRIOR_LOCATION]) / c[PRIOR_SCALE]
        total += c[PRIOR_CONSTANT] + standard_density(<int> c[PRIOR_FORM], z, c[PRIOR_A], c[PRIOR_B], &slope)
        if gradient != NULL:
            gradient[i] = slope / c[PRIOR_SCALE]
    return total if isfinite(total) else -INFINITY


def log_prior_gradients(const double[:, ::1] table, const double[:, ::1] thetas):
    """The gradient of each row's log prior; NaN where the prior is zero."""
    require(table.shape[1] == PRIOR_COLUMNS and table.shape[0] == thetas.shape[1])
    result = np.empty((thetas.shape[0], thetas.shape[1]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i
    for i in range(thetas.shape[0]):
        if prior_density(table, &thetas[i, 0], &out[i, 0]) == -INFINITY:
            out[i, :] = NAN
    return result


def log_priors(const double[:, ::1] table, const double[:, ::1] thetas):
    require(table.shape[1] == PRIOR_COLUMNS and table.shape[0] == thetas.shape[1])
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
        lower, upper = table[i, PRIOR_LOWER], table[i, PRIOR_UPPER]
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
    require(table.shape[1] == PRIOR_COLUMNS and table.shape[0] == points.shape[1])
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
    require(table.shape[1] == PRIOR_COLUMNS and table.shape[0] == n == path.shape[1] == pipeline.c.parameters)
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
            status[done] = DSGE_OUTSIDE_PRIOR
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
