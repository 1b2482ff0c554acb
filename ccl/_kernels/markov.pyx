"""The chain of states, given each day's log emissions."""

cimport cython
from libc.math cimport INFINITY, log
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t

import numpy as np

from .common cimport exp_shifted, expect, expect_shape, fill, normalise, pick, round_up, scratch
from .dispatch cimport OCTET, PAGE, RUNS, Recursion, simd


# Scaled forward-backward, for chains in which no start or transition is rarer than 1e-30.
#
# Every state is then predicted with at least that probability, so shifting a day's emissions
# by their largest is enough: whatever underflows cannot matter. Other chains need log_forward.

@cython.final
cdef class Trellis:
    """Workspace for K states over the sequences whose first days `firsts` flags."""

    cdef Recursion chain
    cdef const uint8_t[::1] firsts
    cdef ptrdiff_t cuts[RUNS + 1]
    cdef object scale
    cdef list arrays  # those that `chain` points into

    def __cinit__(self, Py_ssize_t n_states, const uint8_t[::1] firsts not None):
        cdef Py_ssize_t K = n_states, W = round_up(n_states, OCTET), N = firsts.shape[0]
        expect(0 < K < 1 << 20 and N > 0, "there are no states or no days")
        self.firsts, self.arrays = np.array(firsts), []
        expect(self.firsts[0], "the first day must begin a sequence")
        cdef Py_ssize_t run, longest = 0
        self.cuts[0] = 0
        for run in range(1, RUNS + 1):
            self.cuts[run] = N * run // RUNS
            while run < RUNS and not self.firsts[self.cuts[run]]:
                self.cuts[run] -= 1
            longest = max(longest, self.cuts[run] - self.cuts[run - 1])
        self.chain = Recursion(
            K=K, W=W, N=N, longest=longest, cuts=&self.cuts[0], firsts=&self.firsts[0],
            start=self.zeros(W),
            matrix=self.zeros(K * W), transposed=self.zeros(K * W), emissions=self.zeros(N * W),
            alpha=self.zeros(N * W), scale=self.zeros(N), pairs=self.zeros(W * W))
        self.scale = np.asarray(<double[:N]>self.chain.scale)

    cdef double* zeros(self, Py_ssize_t n) except NULL:
        cdef double[::1] array = scratch(n, np.float64)
        self.arrays.append(array)
        fill(&array[0], n, 0)
        return &array[0]

    def forward(
        self,
        const double[::1] start not None,
        const double[:, ::1] transitions not None,
        const double[:, ::1] log_emissions not None,
        bint by_day=True,
    ):
        """Return log P(day | earlier days). After an impossible day, go on as if it were a gap.

        Unless `by_day`, only the sum is right: eight days' scales then share one logarithm.
        """
        cdef Py_ssize_t t, block
        cdef double product
        cdef Recursion chain = self.chain
        cdef Py_ssize_t K = chain.K, W = chain.W, j, k
        expect_chain(start, transitions, log_emissions, self.firsts)
        expect(start.shape[0] == K, "the number of states has changed")
        result = np.empty(chain.N)
        cdef double[::1] scores = result
        with nogil:
            for j in range(K):
                chain.start[j] = start[j]
                for k in range(K):
                    chain.matrix[j * W + k] = chain.transposed[k * W + j] = transitions[j, k]
            simd.forward(chain, &log_emissions[0, 0], &scores[0])
        if by_day:
            result -= np.log(self.scale)
            return result
        with nogil:
            for block in range(round_up(chain.N, 8) // 8):
                product = 1
                for t in range(8 * block, min(8 * block + 8, chain.N)):
                    product *= chain.scale[t]
                scores[8 * block] -= log(product)
        return result

    def filtered(self):
        """After `forward` alone, return P(state | days so far) as [day, state]."""
        cdef Recursion chain = self.chain
        alpha = np.asarray(<double[:chain.N, :chain.W]>chain.alpha)
        return alpha[:, :chain.K] * self.scale[:, None]

    def backward(self, double[:, ::1] posteriors not None):
        """Once after `forward`: set posteriors[K, N]; return transition counts, starts in row K."""
        cdef Recursion chain = self.chain
        cdef Py_ssize_t K = chain.K, W = chain.W, t, j, k
        expect_shape("posteriors", posteriors.shape, (K, chain.N))
        result = np.zeros((K + 1, K))
        cdef double[:, ::1] counts = result
        with nogil:
            fill(chain.pairs, W * W, 0)
            simd.backward(chain, &posteriors[0, 0])
            for j in range(K):
                for k in range(K):
                    counts[j, k] = chain.pairs[j * W + k] * chain.matrix[j * W + k]
            for t in range(chain.N):
                if chain.firsts[t]:
                    for k in range(K):
                        counts[K, k] += posteriors[k, t]
        return result


cdef int expect_chain(
    const double[::1] start, const double[:, ::1] transitions, const double[:, ::1] log_emissions,
    const uint8_t[::1] firsts,
) except -1:
    cdef Py_ssize_t K = start.shape[0]
    expect(K > 0 and firsts.shape[0] > 0 and firsts[0], "there are no states, or no first day")
    expect_shape("transitions", transitions.shape, (K, K))
    return expect_shape("log_emissions", log_emissions.shape, (K, firsts.shape[0]))


# Forward and backward messages in logs.
#
# Where a chain has zeros, a state can fall thousands of nats below the best and win later, so
# scaled probabilities would underflow. Leave-one-out and path sampling also read these messages.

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
        else:  # The likeliest states do not reach k, so the ones that underflowed decide.
            for j in range(K):
                work[j] = logs[j] + log(matrix[j * K + k])
            out[k] = log_sum(work, K, work)


cdef void exp_by_day(
    double* logs, Py_ssize_t n_rows, Py_ssize_t n_days, double cut, double* peaks
) noexcept nogil:
    """In place, logs[row, day] become exp(logs - peaks), with peaks the largest of each day."""
    cdef Py_ssize_t row, t
    fill(peaks, n_days, -INFINITY)
    for row in range(n_rows):
        for t in range(n_days):
            peaks[t] = max(logs[row * n_days + t], peaks[t])
    for row in range(n_rows):
        for t in range(n_days):
            logs[row * n_days + t] -= peaks[t]
    simd.exp_or_zero(logs, n_rows * n_days, cut)


cdef double log_update(
    double* predicted, const double* emissions, Py_ssize_t stride, Py_ssize_t K, double* work
) noexcept nogil:
    """Condition log probabilities on a day, unless it is impossible; return its log probability."""
    cdef Py_ssize_t k
    for k in range(K):
        work[k] = predicted[k] + emissions[k * stride]
    cdef double score = log_sum(work, K, work)
    if score > -INFINITY:
        for k in range(K):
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
    cdef double[:, ::1] log_filtered = results[1]
    with nogil:
        for t in range(N):
            if firsts[t]:
                for k in range(K):
                    log_filtered[t, k] = log(start[k])
            else:
                log_times_matrix(
                    &log_filtered[t - 1, 0], &transitions[0, 0], K, &work[0], &log_filtered[t, 0])
            scores[t] = log_update(&log_filtered[t, 0], &log_emissions[0, t], N, K, &work[0])
    return results


def log_backward(
    const double[:, ::1] transitions not None,
    const double[:, ::1] log_emissions not None,
    const uint8_t[::1] firsts not None,
    const double[::1] scores not None,
):
    """Return log [P(later days | state) / P(later days | days so far)] as [day, state]."""
    cdef Py_ssize_t K = transitions.shape[0], N = firsts.shape[0], t, k
    cdef double[::1] work = np.empty(K), future = np.empty(K)
    expect_chain(work, transitions, log_emissions, firsts)
    expect_shape("scores", scores.shape, (N,))
    cdef const double[:, ::1] transposed = np.ascontiguousarray(np.transpose(transitions))
    result = np.zeros((N, K))
    cdef double[:, ::1] beta = result
    with nogil:
        for t in range(N - 1, 0, -1):
            if not firsts[t]:
                for k in range(K):
                    future[k] = beta[t, k] + (log_emissions[k, t] - scores[t])
                log_times_matrix(&future[0], &transposed[0, 0], K, &work[0], &beta[t - 1, 0])
    return result


cdef class Predecessors:
    """P(yesterday's state | today's state, days up to yesterday), from log_forward's messages."""

    cdef Py_ssize_t K, N
    cdef const double[:, ::1] log_into  # [to, from]
    cdef const double[:, ::1] log_filtered
    cdef const uint8_t[::1] firsts
    cdef double[::1] weights

    def __cinit__(
        self,
        const double[:, ::1] transitions not None,
        const double[:, ::1] log_filtered not None,
        const uint8_t[::1] firsts not None,
    ):
        self.K, self.N = transitions.shape[0], firsts.shape[0]
        expect(self.K > 0 and self.N > 0 and firsts[0], "there are no states, or no first day")
        expect_shape("transitions", transitions.shape, (self.K, self.K))
        expect_shape("log_filtered", log_filtered.shape, (self.N, self.K))
        with np.errstate(divide="ignore"):
            self.log_into = np.ascontiguousarray(np.log(np.transpose(transitions)))
        self.log_filtered, self.firsts, self.weights = log_filtered, firsts, np.empty(self.K)

    cdef double* of(self, Py_ssize_t t, Py_ssize_t k) noexcept nogil:
        cdef double* weights = &self.weights[0]
        cdef Py_ssize_t j
        for j in range(self.K):
            weights[j] = self.log_filtered[t - 1, j] + self.log_into[k, j]
        exp_shifted(weights, self.K, weights)
        normalise(weights, self.K)
        return weights

    def transition_counts(self, const double[:, ::1] posteriors not None):
        """Return the expected transition counts given posteriors[K, N], with starts in row K."""
        cdef Py_ssize_t K = self.K, t, j, k
        expect_shape("posteriors", posteriors.shape, (K, self.N))
        result = np.zeros((K + 1, K))
        cdef double[:, ::1] counts = result
        cdef const double* weights
        with nogil:
            for t in range(self.N):
                for k in range(K):
                    if self.firsts[t]:
                        counts[K, k] += posteriors[k, t]
                    elif posteriors[k, t] > 0:
                        weights = self.of(t, k)
                        for j in range(K):
                            counts[j, k] += posteriors[k, t] * weights[j]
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
                    exp_shifted(&self.log_filtered[t, 0], self.K, &self.weights[0])
                else:
                    self.of(t + 1, path[t + 1])
                path[t] = pick(&self.weights[0], self.K, uniforms[t])
        return result


def viterbi(
    const double[::1] log_start not None,
    const double[:, ::1] log_transitions not None,
    const double[:, ::1] log_emissions not None,
    const uint8_t[::1] firsts not None,
):
    """Return each day's state on the likeliest path. Ties go to the lowest state."""
    expect_chain(log_start, log_transitions, log_emissions, firsts)
    cdef Py_ssize_t K = log_start.shape[0], N = firsts.shape[0], t, j, k
    cdef double[:, ::1] best = np.empty((N, K))  # the score of the best path that ends here
    cdef double top, score
    result = np.empty(N, np.int64)
    cdef int64_t[::1] path = result
    with nogil:
        for t in range(N):
            for k in range(K):
                best[t, k] = log_start[k] if firsts[t] else -INFINITY
            if not firsts[t]:
                for j in range(K):
                    for k in range(K):
                        best[t, k] = max(best[t, k], best[t - 1, j] + log_transitions[j, k])
            for k in range(K):
                best[t, k] += log_emissions[k, t]
        for t in range(N - 1, -1, -1):
            path[t], top = 0, -INFINITY
            for j in range(K):
                score = best[t, j]
                if t + 1 < N and not firsts[t + 1]:
                    score += log_transitions[j, path[t + 1]]
                if score > top:
                    path[t], top = j, score
    return result


# Transitions that vary by day: P(k | j) = transitions[j, k] exp(logit_offsets[day, k]) / Z[day, j].

def log_normalisers(
    const double[:, ::1] transitions not None, const double[:, ::1] logit_offsets not None
):
    """Return log Z as [day, from]."""
    cdef Py_ssize_t K = transitions.shape[0], N = logit_offsets.shape[0], t
    expect(0 < K == transitions.shape[1] == logit_offsets.shape[1], "the sizes do not match")
    cdef const double[:, ::1] transposed = np.ascontiguousarray(np.transpose(transitions))
    cdef double[::1] work = np.empty(K)
    result = np.empty((N, K))
    cdef double[:, ::1] out = result
    with nogil:
        for t in range(N):
            log_times_matrix(&logit_offsets[t, 0], &transposed[0, 0], K, &work[0], &out[t, 0])
    return result


def expected_log_normaliser(
    const double[:, ::1] rows not None,
    const double[:, ::1] coefficients not None,
    const double[:, ::1] covariates not None,
    const double[:, ::1] origins not None,
):
    """Return sum origins[j, day] log Z[day, j], and its gradients in log rows and coefficients.

    `rows` is the transitions with the start probabilities as row K, all positive, and `origins`
    weighs those rows for each day. The offsets are coefficients @ covariates[feature, day]. Days
    come in whole pages, padded with days of no weight.
    """
    cdef Py_ssize_t K = rows.shape[1], F = covariates.shape[0], N = covariates.shape[1]
    cdef Py_ssize_t page, first, t, j, k
    expect(K > 0 and F > 0 and rows.shape[0] == K + 1, "rows needs a row per state, and one more")
    expect(N % PAGE == 0, "the days must be whole pages")
    expect_shape("coefficients", coefficients.shape, (K, F))
    expect_shape("origins", origins.shape, (K + 1, N))
    gradients = np.zeros((K + 1, K)), np.zeros((K, F))
    cdef double[:, ::1] by_row = gradients[0], by_coefficient = gradients[1]
    cdef const double[:, ::1] into = np.ascontiguousarray(np.transpose(rows))
    cdef double[:, ::1] factors = np.empty((K, PAGE)), shares = np.empty((K + 1, PAGE))
    cdef double peaks[PAGE]
    cdef double work[PAGE]
    cdef double value = 0
    with nogil:
        for page in range(N // PAGE):
            first = page * PAGE
            for k in range(K):
                simd.mix_pages(&covariates[0, first], N, &coefficients[k, 0], F, &factors[k, 0])
            exp_by_day(&factors[0, 0], K, PAGE, -700, peaks)
            for j in range(K + 1):
                simd.mix_pages(&factors[0, 0], PAGE, &rows[j, 0], K, work)
                for t in range(PAGE):
                    shares[j, t] = origins[j, first + t] / work[t]
                simd.add_logs(work, peaks)
                simd.add_dots(work, PAGE, 1, &origins[j, first], &value)
                # The expected count from j to k is shares[j] * rows[j, k] * factors[k].
                simd.add_dots(&factors[0, 0], PAGE, K, &shares[j, 0], &by_row[j, 0])
            for k in range(K):
                simd.mix_pages(&shares[0, 0], PAGE, &into[k, 0], K + 1, work)
                for t in range(PAGE):
                    work[t] *= factors[k, t]
                simd.add_dots(&covariates[0, first], N, F, work, &by_coefficient[k, 0])
    return value, gradients[0] * rows, gradients[1]
