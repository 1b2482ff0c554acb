"""The logistic network station by station: log emissions, and a Newton step for each regression."""

cimport cython
from libc.math cimport log
from libc.stdint cimport int8_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from .cholesky cimport solve
from .common cimport LN2, expect, expect_shape, fill, round_up, scratch
from .dispatch cimport OCTET, PAGE, SUMS, simd
from .network cimport LogisticNet

cdef enum:
    # A sampled Hessian comes from this many pages' worth of days, in short runs from all over.
    MOST_PAGES = 12
    RUN_DAYS = 16
    # 1 / P(reading) is below e**50, so a product of this many cannot overflow.
    RESCALE_EVERY = 14

PAGE_DAYS = PAGE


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
    cdef const float** rows  # a station's predictors, and two rows a state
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
        """Return [state, column]: the log probability of the readings on these pages."""
        cdef Py_ssize_t K = self.network.K, size = (end - begin) * K * PAGE, page, i, v, k, t, at
        expect(0 <= begin <= end <= self.n_pages, "there are no such pages")
        result = np.empty((K, (end - begin) * PAGE))
        cdef double[:, ::1] out = result
        cdef double[::1] products = scratch(size, np.float64)  # [page, state, day]
        cdef int64_t[::1] exponents = scratch(size, np.int64)
        cdef int64_t[::1] n_factors = np.zeros(self.n_pages, np.int64)
        with nogil:
            fill(&products[0], size, 1)
            memset(&exponents[0], 0, size * sizeof(int64_t))
            for i in range(self.network.M):
                v = self.network.by_place[i]
                self.load_station(v)
                for page in range(begin, end):
                    if not self.has_readings(v, page):
                        continue
                    at = (page - begin) * K * PAGE
                    self.set_linear(v, page)
                    simd.multiply_inverse_probabilities(
                        self.linear, &self.codes[v, page * PAGE], &self.network.odds[v, 0], K,
                        &products[at])
                    n_factors[page] += 1
                    if n_factors[page] % RESCALE_EVERY == 0:
                        simd.extract_exponents(&products[at], K * PAGE, &exponents[at])
            for page in range(end - begin):
                for k in range(K):
                    for t in range(PAGE):
                        at = (page * K + k) * PAGE + t
                        out[k, page * PAGE + t] = -(log(products[at]) + LN2 * exponents[at])
        return result

    def newton_steps(
        self,
        Py_ssize_t begin,
        Py_ssize_t end,
        const float[:, ::1] posteriors not None,
        const double[:, ::1] precision not None,
        double[:, ::1] steps not None,
        bint exact,
    ):
        """Turn steps[station], the prior's gradient in the weights and intercepts, into a step.

        The stations are those from `begin` to `end` in an order that keeps neighbours together.
        `precision` is the prior's, and `posteriors[state, column]` weighs the days. Unless `exact`,
        a long record's Hessian comes from a sample of them. Return each station's gradient times
        its step, which is twice the gain that the Hessian predicts; 0 for the other stations.
        """
        cdef Py_ssize_t W = self.network.W, K = self.network.K, D = W + K, place, v, page, i, j
        cdef Py_ssize_t n_runs, n_wanted, n_taken, n_passed, run, first, at, to
        expect(0 <= begin <= end <= self.network.M, "there are no such stations")
        expect_shape("posteriors", posteriors.shape, (K, self.n_pages * PAGE))
        expect_shape("precision", precision.shape, (D, D))
        expect_shape("steps", steps.shape, (self.network.M, D))
        # Running sums: of the gradient and the states' curvatures; of the sample's Hessian.
        cdef Py_ssize_t width = round_up(W + 1, 4), n_sampled = round_up(D, 2) * width * OCTET
        cdef float[::1] sums = scratch((D + K) * SUMS, np.float32)
        cdef float[:, :, ::1] sampled = scratch(n_sampled, np.float32).reshape(-1, width, OCTET)
        cdef float[::1] pages = scratch((2 * K + 3) * PAGE, np.float32)
        cdef double[:, ::1] hessian = np.empty((D, D))
        cdef float* residuals = &pages[0]
        cdef float* variances = residuals + (K + 1) * PAGE
        cdef float* factor = variances + (K + 1) * PAGE
        # A page of sampled days: the predictors, ones up to `width`, and then the variances.
        cdef float[::1] sample = scratch((width + K + 1) * PAGE, np.float32)
        cdef float* ones = &sample[W * PAGE]
        result = np.zeros(self.network.M)
        cdef double[::1] slopes = result
        # The covariates' curvatures over all days, against which a sample is checked.
        cdef Py_ssize_t F = self.network.F
        cdef float[::1] diagonal = scratch((F + 1) * SUMS, np.float32)
        cdef bint is_poor = False
        cdef double scale, whole, part
        with nogil:
            for i in range((width - W) * PAGE):
                ones[i] = 1
            for i in range(K):
                self.rows[W + i], self.rows[D + i] = residuals + i * PAGE, variances + i * PAGE
            place = begin
            while place < end:
                v = self.network.by_place[place]
                self.load_station(v)
                memset(&diagonal[0], 0, F * SUMS * sizeof(float))
                memset(&sums[0], 0, (D + K) * SUMS * sizeof(float))
                memset(&sampled[0, 0, 0], 0, n_sampled * sizeof(float))
                n_runs = n_taken = n_passed = 0
                for page in range(self.n_pages):
                    n_runs += self.has_readings(v, page) * (PAGE // RUN_DAYS)
                n_wanted = n_runs
                if not (exact or is_poor):
                    n_wanted = min(n_runs, MOST_PAGES * PAGE // RUN_DAYS)
                run = chosen_run(0, n_wanted, n_runs)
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
                    for i in range(F):
                        add_squares(
                            self.rows[W - F + i] + first, variances + K * PAGE, factor,
                            &diagonal[i * SUMS])
                    while run < n_passed + PAGE // RUN_DAYS:
                        at, to = (run - n_passed) * RUN_DAYS, n_taken * RUN_DAYS % PAGE
                        for i in range(W):
                            copy_run(&sample[i * PAGE + to], self.rows[i] + first + at)
                        for i in range(K + 1):
                            copy_run(&sample[(width + i) * PAGE + to], variances + i * PAGE + at)
                        if to + RUN_DAYS == PAGE:
                            simd.add_curvature(
                                &sample[0], width, W, &sample[width * PAGE], K, &sampled[0, 0, 0])
                        n_taken += 1
                        run = chosen_run(n_taken, n_wanted, n_runs)
                    n_passed += PAGE // RUN_DAYS
                part = 0
                for i in range(W, D):
                    part += total(&sampled[i, W, 0], OCTET)
                scale = total(&sums[D * SUMS], K * SUMS) / max(part, 1e-30)
                # A rare covariate or state may be missed, or overrated. Then take all the days.
                is_poor = False
                for i in range(W - F, D if n_wanted < n_runs else 0):
                    whole = total(
                        &diagonal[(i - W + F) * SUMS] if i < W else &sums[(i + K) * SUMS], SUMS)
                    part = scale * total(&sampled[i, min(i, W), 0], OCTET)
                    is_poor |= max(whole, part) > 2 * min(whole, part) + precision[i, i]
                if is_poor:
                    continue
                for i in range(D):
                    steps[v, i] += total(&sums[i * SUMS], SUMS)
                    for j in range(i + 1):
                        hessian[i, j] = precision[i, j] + (
                            scale * total(&sampled[i, j, 0], OCTET) if j < W else 0)
                for i in range(W, D):  # The sample may have missed a rare state.
                    hessian[i, i] += max(
                        total(&sums[(i + K) * SUMS], SUMS), scale * total(&sampled[i, W, 0], OCTET))
                slopes[v] = solve(&hessian[0, 0], D, &steps[v, 0])
                place += 1
        return result


cdef inline Py_ssize_t chosen_run(
    Py_ssize_t i, Py_ssize_t n_wanted, Py_ssize_t n_runs
) noexcept nogil:
    """Return a run from the i-th of `n_wanted` even stretches, or `n_runs` after the last.

    Its place in the stretch is a hash of i, since any regular choice keeps step with some cycle.
    """
    if i >= n_wanted or n_wanted == n_runs:
        return i if i < n_wanted else n_runs
    cdef int64_t low = <int64_t>i * n_runs // n_wanted, high = <int64_t>(i + 1) * n_runs // n_wanted
    cdef uint64_t bits = <uint64_t>(i + 1) * 0x9E3779B97F4A7C15ULL  # SplitMix64
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return low + <int64_t>((bits >> 32) * <uint64_t>(high - low) >> 32)


cdef inline void copy_run(float* target, const float* source) noexcept nogil:
    memcpy(target, source, RUN_DAYS * sizeof(float))


cdef inline void add_squares(
    const float* row, const float* variances, float* factor, float* sums
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(PAGE):
        factor[t] = variances[t] * row[t]
    simd.add_products(&row, 0, 1, factor, sums)


cdef inline double total(const float* sums, Py_ssize_t n) noexcept nogil:
    cdef float lanes[4]
    cdef Py_ssize_t i, lane
    memset(lanes, 0, sizeof(lanes))
    for i in range(n // 4):
        for lane in range(4):
            lanes[lane] += sums[4 * i + lane]
    return (<double>lanes[0] + lanes[1]) + (<double>lanes[2] + lanes[3])
