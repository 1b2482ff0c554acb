"""The logistic network station by station: log emissions, and a Newton step for each regression."""

cimport cython
from libc.math cimport log, sqrt
from libc.stdint cimport int8_t, int64_t, uint8_t
from libc.string cimport memset

import numpy as np

from .common cimport LN2, expect, expect_shape, fill, scratch
from .dispatch cimport PAGE, SUMS, simd
from .network cimport LogisticNet

PAGE_DAYS = PAGE

cdef enum:
    # A Hessian only sets the length of a step, so it comes from so many pages at most.
    MOST_PAGES = 12
    # 1 / P(reading) is below e**50, so a product of this many cannot overflow.
    RESCALE_EVERY = 14


@cython.final
cdef class Regressions:
    """Some stations' regressions over whole pages of columns. Not to be shared between threads.

    Parameters
    ----------
    network : LogisticNet
    predictors : float32 [row, column]
        As `LogisticNet.observe` fills them, then a row of zeros and the covariates. A blank column
        comes before each sequence, so that yesterday is always the column before.
    codes : int8 [station, column]
        Its first column is the second of `predictors`.
    """

    cdef LogisticNet network
    cdef const float[:, ::1] predictors
    cdef const int8_t[:, ::1] codes
    cdef Py_ssize_t n_pages
    cdef uint8_t[::1] row_bytes
    cdef const float** rows  # one station's predictors, then scratch for as many more as states
    cdef float linear[PAGE]

    def __cinit__(
        self, LogisticNet network not None, const float[:, ::1] predictors not None,
        const int8_t[:, ::1] codes not None,
    ):
        cdef Py_ssize_t M = network.M, T = codes.shape[1]
        expect(codes.shape[0] == M and T > 0 and T % PAGE == 0, "codes must be whole pages")
        n_rows = (3 * M + 2 if network.net.memory else M) + 1 + network.F
        expect_shape("predictors", predictors.shape, (n_rows, T + 1))
        self.network, self.predictors, self.codes = network, predictors, codes
        self.n_pages = T // PAGE
        self.row_bytes = scratch((network.W + 2 * network.K) * sizeof(float*), np.uint8)
        self.rows = <const float**>&self.row_bytes[0]

    cdef void load_station(self, Py_ssize_t v) noexcept nogil:
        cdef Py_ssize_t M = self.network.M, j, row
        for j in range(self.network.W):
            row = self.network.source[v, j]
            if row >= self.network.zero_row():
                self.rows[j] = (
                    &self.predictors[row - self.network.n_rows + self.predictors.shape[0], 1])
            else:
                self.rows[j] = &self.predictors[row if row < M else row - M, not M <= row < 2 * M]

    cdef inline bint has_readings(self, Py_ssize_t v, Py_ssize_t page) noexcept nogil:
        cdef const int8_t* codes = &self.codes[v, page * PAGE]
        cdef int8_t common = -1
        cdef Py_ssize_t t
        for t in range(PAGE):
            common &= codes[t]
        return common >= 0

    cdef inline void set_linear(self, Py_ssize_t v, Py_ssize_t page) noexcept nogil:
        cdef Py_ssize_t W = self.network.W
        simd.weigh_rows(self.rows, page * PAGE, self.network.net.weights + v * W, W, self.linear)

    def log_emissions(self, Py_ssize_t begin, Py_ssize_t end):
        """Return [state, column]: the log probability of the readings of these stations."""
        cdef Py_ssize_t K = self.network.K, page, v, k, t, n
        expect(0 <= begin <= end <= self.network.M, "there are no such stations")
        result = np.empty((K, self.n_pages * PAGE))
        cdef double[:, ::1] out = result
        cdef double[::1] products = scratch(K * PAGE, np.float64)
        cdef int64_t[::1] exponents = scratch(K * PAGE, np.int64)
        with nogil:
            for page in range(self.n_pages):
                fill(&products[0], K * PAGE, 1)
                memset(&exponents[0], 0, K * PAGE * sizeof(int64_t))
                n = 0
                for v in range(begin, end):
                    if not self.has_readings(v, page):
                        continue
                    self.load_station(v)
                    self.set_linear(v, page)
                    simd.multiply_inverse_probabilities(
                        self.linear, &self.codes[v, page * PAGE], &self.network.odds[v, 0], K,
                        &products[0])
                    n += 1
                    if n % RESCALE_EVERY == 0:
                        simd.extract_exponents(&products[0], K * PAGE, &exponents[0])
                for k in range(K):
                    for t in range(PAGE):
                        n = k * PAGE + t
                        out[k, page * PAGE + t] = -(log(products[n]) + LN2 * exponents[n])
        return result

    def newton_steps(
        self,
        Py_ssize_t begin,
        Py_ssize_t end,
        const float[:, ::1] posteriors not None,
        const double[:, ::1] precision not None,
        double[:, ::1] steps not None,
    ):
        """Turn steps[station], the prior's gradient in the weights and intercepts, into a step.

        `precision` is the prior's, and `posteriors[state, column]` weighs the days.
        """
        cdef Py_ssize_t W = self.network.W, K = self.network.K, D = W + K, v, page, i, j
        cdef Py_ssize_t n_read, n_seen, every, first
        expect(0 <= begin <= end <= self.network.M, "there are no such stations")
        expect_shape("posteriors", posteriors.shape, (K, self.n_pages * PAGE))
        expect_shape("precision", precision.shape, (D, D))
        expect_shape("steps", steps.shape, (self.network.M, D))
        # Running sums: of the gradient, of the states' curvatures, and then of the Hessian's rows.
        cdef float[::1] sums = scratch((D + K + D * W) * SUMS, np.float32)
        cdef float[::1] pages = scratch((2 * K + 4) * PAGE, np.float32)
        cdef double[:, ::1] hessian = np.empty((D, D))
        cdef float* residuals = &pages[0]
        cdef float* variances = residuals + (K + 1) * PAGE
        cdef float* ones = variances + (K + 1) * PAGE
        cdef float* factor = ones + PAGE
        cdef float* by_row = &sums[0] + (D + K) * SUMS
        cdef float[::1] sampled = scratch(K * SUMS, np.float32)
        cdef double scale
        with nogil:
            for i in range(PAGE):
                ones[i] = 1
            for i in range(K):
                self.rows[W + i], self.rows[D + i] = residuals + i * PAGE, variances + i * PAGE
            for v in range(begin, end):
                self.load_station(v)
                memset(&sums[0], 0, (D + K + D * W) * SUMS * sizeof(float))
                memset(&sampled[0], 0, K * SUMS * sizeof(float))
                n_read = n_seen = 0
                for page in range(self.n_pages):
                    n_read += self.has_readings(v, page)
                every = (n_read + MOST_PAGES - 1) // MOST_PAGES
                for page in range(self.n_pages):
                    if not self.has_readings(v, page):
                        continue
                    self.set_linear(v, page)
                    first = page * PAGE
                    simd.differentiate(
                        self.linear, &self.codes[v, first], &posteriors[0, first],
                        posteriors.shape[1], &self.network.odds[v, 0], K, residuals, variances)
                    simd.add_products(self.rows, first, W, residuals + K * PAGE, &sums[0])
                    simd.add_products(self.rows + W, 0, 2 * K, ones, &sums[W * SUMS])
                    if n_seen % every == 0:
                        simd.add_products(self.rows + D, 0, K, ones, &sampled[0])
                        for i in range(W):
                            for j in range(PAGE):
                                factor[j] = variances[K * PAGE + j] * self.rows[i][first + j]
                            simd.add_products(
                                self.rows, first, i + 1, factor, by_row + i * W * SUMS)
                        for i in range(K):
                            simd.add_products(
                                self.rows, first, W, variances + i * PAGE,
                                by_row + (W + i) * W * SUMS)
                    n_seen += 1
                scale = (
                    total_of_sums(&sums[D * SUMS], K) / max(total_of_sums(&sampled[0], K), 1e-30))
                for i in range(D):
                    steps[v, i] += total_of_sums(&sums[i * SUMS], 1)
                    for j in range(i + 1):
                        hessian[i, j] = precision[i, j] + (
                            scale * total_of_sums(by_row + (i * W + j) * SUMS, 1) if j < W else 0)
                for i in range(K):  # The sample may have missed a rare state.
                    hessian[W + i, W + i] += max(
                        total_of_sums(&sums[(D + i) * SUMS], 1),
                        scale * total_of_sums(&sampled[i * SUMS], 1))
                solve(&hessian[0, 0], D, &steps[v, 0])


cdef inline double total_of_sums(const float* sums, Py_ssize_t n_sets) noexcept nogil:
    cdef float lanes[4]
    cdef Py_ssize_t i, lane
    memset(lanes, 0, sizeof(lanes))
    for i in range(n_sets * SUMS // 4):
        for lane in range(4):
            lanes[lane] += sums[4 * i + lane]
    return (<double>lanes[0] + lanes[1]) + (<double>lanes[2] + lanes[3])


cdef void solve(double* matrix, Py_ssize_t n, double* vector) noexcept nogil:
    """Solve in place by Cholesky's method, from the lower triangle. A flat direction is damped."""
    cdef Py_ssize_t i, j, k
    cdef double rest
    for i in range(n):
        for j in range(i + 1):
            rest = matrix[i * n + j]
            for k in range(j):
                rest -= matrix[i * n + k] * matrix[j * n + k]
            if j < i:
                matrix[i * n + j] = rest / matrix[j * n + j]
            else:
                matrix[i * n + i] = sqrt(max(rest, 1e-5 * matrix[i * n + i] + 1e-6))
        for k in range(i):
            vector[i] -= matrix[i * n + k] * vector[k]
        vector[i] /= matrix[i * n + i]
    for i in range(n - 1, -1, -1):
        vector[i] /= matrix[i * n + i]
        for k in range(i):
            vector[k] -= matrix[i * n + k] * vector[i]
