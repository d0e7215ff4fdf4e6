# The likelihood's gradient. engine.pyx includes this file.

cdef extern from "core.h" nogil:
    size_t dsge_gradient_work(const dsge_pipeline *, const dsge_tape *reverse)


cdef class Gradient:
    """A pipeline's log-likelihood with its gradient. `reverse` runs the reverse of its equations' tape."""

    cdef Pipeline pipeline
    cdef Runner reverse
    cdef readonly int parameters
    cdef list idle  # workspaces that no thread is using

    def __init__(self, Pipeline pipeline not None, Runner reverse not None):
        cdef const dsge_tape *tape = &pipeline.c.equations.tape
        cdef const dsge_routine *routine
        require(pipeline.c.observations != NULL and reverse.c.count == tape.count)
        for f in range(tape.count):
            routine = &tape.routines[f]
            require(reverse.outputs(f) == routine.input_count)
            require(reverse.c.slots >= routine.input_count + routine.output_count)
        self.pipeline, self.reverse, self.parameters, self.idle = pipeline, reverse, pipeline.c.parameters, []

    cdef Workspace borrow(self):
        try:
            return self.idle.pop()
        except IndexError:
            return Workspace(dsge_gradient_work(&self.pipeline.c, &self.reverse.c))

    cdef int evaluate(self, const double *theta, double *value, double *gradient, double *work) noexcept nogil:
        return kernels.gradient(&self.pipeline.c, &self.reverse.c, theta, value, gradient, work)

    def one(self, const double[::1] theta):
        require(theta.shape[0] == self.parameters)
        result = np.empty(self.parameters)
        cdef double[::1] gradient = result
        cdef Workspace work = self.borrow()
        cdef double value
        with nogil:
            self.evaluate(&theta[0], &value, &gradient[0], work.memory)
        self.idle.append(work)
        return value, result

    def many(
        self, Queue queue, const double[:, ::1] thetas, double[::1] values, double[:, ::1] gradients, int[::1] status
    ):
        require(thetas.shape[1] == gradients.shape[1] == self.parameters)
        require(thetas.shape[0] == values.shape[0] == gradients.shape[0] == status.shape[0] == queue.count)
        cdef Workspace work = self.borrow()
        cdef Py_ssize_t i
        cdef clock_t started = clock()
        with nogil:
            while (i := queue.claim(1)) < queue.count:
                status[i] = self.evaluate(&thetas[i, 0], &values[i], &gradients[i, 0], work.memory)
                if time_is_up(started):
                    break
        self.idle.append(work)
