# Forward and backward messages in logs.
#
# Where a chain has zeros, a state can fall thousands of nats behind and still win later, which
# no scaling of probabilities survives. Leave-one-out and path sampling also read these messages.

cdef void log_times_matrix(
    const double* logs, const double* matrix, Py_ssize_t K, double* work, double* out
) noexcept nogil:
    """Set out[k] = log sum_j exp(logs[j]) matrix[j, k]; `work` has K entries."""
    cdef double shift = exp_shifted(logs, K, work)
    cdef Py_ssize_t j, k
    fill(out, K, 0)
    for j in range(K):
        for k in range(K):
            out[k] += work[j] * matrix[j * K + k]
    for k in range(K):
        if out[k] > 1e-250:
            out[k] = shift + log(out[k])
        else:  # The leading states do not reach k, so the ones that underflowed decide.
            for j in range(K):
                work[j] = logs[j] + log(matrix[j * K + k])
            out[k] = log_sum(work, K, work)


cdef inline double log_sum(const double* logs, Py_ssize_t n, double* work) noexcept nogil:
    cdef double shift = exp_shifted(logs, n, work)
    return shift + log(total_of(work, n))


cdef double log_update(
    double* predicted, const double* emissions, Py_ssize_t stride, Py_ssize_t K, double* work
) noexcept nogil:
    """Condition log probabilities on a day, unless it is impossible; return its log probability."""
    cdef Py_ssize_t k
    for k in range(K):
        work[k] = predicted[k] + emissions[k * stride]
    cdef double score = log_sum(work, K, work)
    for k in range(K if score > -INFINITY else 0):
        predicted[k] += emissions[k * stride] - score
    return score


def log_forward(
    const double[::1] start not None,
    const double[:, ::1] transitions not None,
    const double[:, ::1] log_emissions not None,
    const uint8_t[::1] firsts not None,
):
    """Return log P(day | earlier days) as [day], and log P(state | days so far) as [day, state]."""
    expect_chain(start, transitions, log_emissions, firsts)
    cdef Py_ssize_t K = start.shape[0], N = firsts.shape[0], t, k
    results = np.empty(N), np.empty((N, K))
    cdef double[::1] scores = results[0], work = np.empty(K)
    cdef double[:, ::1] behind = results[1]
    with nogil:
        for t in range(N):
            if firsts[t]:
                for k in range(K):
                    behind[t, k] = log(start[k])
            else:
                log_times_matrix(&behind[t - 1, 0], &transitions[0, 0], K, &work[0], &behind[t, 0])
            scores[t] = log_update(&behind[t, 0], &log_emissions[0, t], N, K, &work[0])
    return results


def log_backward(
    const double[:, ::1] transitions not None,
    const double[:, ::1] log_emissions not None,
    const uint8_t[::1] firsts not None,
    const double[::1] scores not None,
):
    """Return log [P(later days | state) / P(later days | days so far)] as [day, state]."""
    cdef Py_ssize_t K = transitions.shape[0], N = firsts.shape[0], t, k
    cdef double[::1] work = np.empty(K), ahead = np.empty(K)
    expect_chain(work, transitions, log_emissions, firsts)
    expect_shape("scores", scores.shape, (N,))
    cdef const double[:, ::1] back = np.ascontiguousarray(np.transpose(transitions))
    result = np.zeros((N, K))
    cdef double[:, ::1] beta = result
    with nogil:
        for t in range(N - 1, 0, -1):
            if not firsts[t]:
                for k in range(K):
                    ahead[k] = beta[t, k] + (log_emissions[k, t] - scores[t])
                log_times_matrix(&ahead[0], &back[0, 0], K, &work[0], &beta[t - 1, 0])
    return result


cdef class Predecessors:
    """P(yesterday's state | today's state, days up to yesterday), from log_forward's messages."""

    cdef Py_ssize_t K, N
    cdef const double[:, ::1] log_into  # [to, from]
    cdef const double[:, ::1] behind
    cdef const uint8_t[::1] firsts
    cdef double[::1] weights

    def __cinit__(
        self,
        const double[:, ::1] transitions not None,
        const double[:, ::1] behind not None,
        const uint8_t[::1] firsts not None,
    ):
        self.K, self.N = transitions.shape[0], firsts.shape[0]
        expect(self.K > 0 and self.N > 0 and firsts[0], "there are no states, or no first day")
        expect_shape("transitions", transitions.shape, (self.K, self.K))
        expect_shape("behind", behind.shape, (self.N, self.K))
        with np.errstate(divide="ignore"):
            self.log_into = np.ascontiguousarray(np.log(np.transpose(transitions)))
        self.behind, self.firsts, self.weights = behind, firsts, np.empty(self.K)

    cdef double* of(self, Py_ssize_t t, Py_ssize_t k) noexcept nogil:
        cdef double* weights = &self.weights[0]
        cdef Py_ssize_t j
        for j in range(self.K):
            weights[j] = self.behind[t - 1, j] + self.log_into[k, j]
        exp_shifted(weights, self.K, weights)
        normalise(weights, self.K)
        return weights

    def moves(self, const double[:, ::1] posteriors not None):
        """Return the expected moves given posteriors[K, N], with the starts in row K."""
        cdef Py_ssize_t K = self.K, t, j, k
        expect_shape("posteriors", posteriors.shape, (K, self.N))
        result = np.zeros((K + 1, K))
        cdef double[:, ::1] moves = result
        cdef const double* weights
        with nogil:
            for t in range(self.N):
                for k in range(K):
                    if self.firsts[t]:
                        moves[K, k] += posteriors[k, t]
                    elif posteriors[k, t] > 0:
                        weights = self.of(t, k)
                        for j in range(K):
                            moves[j, k] += posteriors[k, t] * weights[j]
        return result

    def draw_path(self, const double[::1] uniforms not None):
        """Draw all the states from their joint posterior, last day first."""
        cdef Py_ssize_t t
        expect_shape("uniforms", uniforms.shape, (self.N,))
        result = np.empty(self.N, np.int64)
        cdef int64_t[::1] path = result
        with nogil:
            for t in range(self.N - 1, -1, -1):
                if t == self.N - 1 or self.firsts[t + 1]:
                    exp_shifted(&self.behind[t, 0], self.K, &self.weights[0])
                else:
                    self.of(t + 1, path[t + 1])
                path[t] = pick(&self.weights[0], self.K, uniforms[t])
        return result
