"""Filling in millimetres: the neighbours that serve each gap, and the regressions on them."""

cimport cython
from libc.math cimport fabs, sqrtf
from libc.stdint cimport int8_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from .cholesky cimport solve
from .common cimport expect, expect_shape, fill, round_up, scratch, total_of
from .dispatch cimport OCTET, PAGE, QUARTET, SUMS, simd

cdef enum:
    MOST_NEIGHBORS = 12
    N_LAGGED = 4  # neighbours whose days before and after count too
    MOST_BESIDE = 2 * (N_LAGGED + 1)
    N_TERMS = 5  # of the logistic regression
    NEWTON_STEPS = 8
    THINNING = 4

cdef double LEAST_IMPORTANCE = 0.8  # of the importance of a day's best neighbours
# `weigh_rows` is for log odds, and stops at 30. In this unit, which is exact, no rain gets there.
cdef float UNIT = 1024
cdef double RIDGE = 30  # days, on standardised predictors
cdef double ENOUGH_DAYS = 1000  # to learn from the record alone
cdef double FEWEST_SIMULATED = 4  # days' weight, for a simulation to be worth the time

N_NEIGHBORS = MOST_NEIGHBORS


cdef inline bint are_below(const int64_t[::1] indices, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef bint outside = False
    for i in range(indices.shape[0]):
        outside |= <uint64_t>indices[i] >= <uint64_t>n
    return not outside


def group_by_neighbors(
    const uint8_t[:, ::1] is_read not None,
    const int64_t[::1] days not None,
    const int64_t[::1] ranked not None,
    const double[::1] importance not None,
):
    """Return the group of each of some days, and each group's neighbours as places in `ranked`.

    `is_read` is [day, station]. A day's best neighbours are the first N_NEIGHBORS of `ranked` that
    were read. The day with the most important ones leads a group, which takes every day that they
    serve nearly as well as its own would; and so on with the days that are left.
    """
    cdef Py_ssize_t n = days.shape[0], n_left = n, n_kept, leader, count, i, j
    expect(are_below(days, is_read.shape[0]), "a day is outside the record")
    expect(are_below(ranked, is_read.shape[1]), "a station is unknown")
    expect_shape("importance", importance.shape, (ranked.shape[0],))
    groups, neighbors = np.empty(n, np.int64), []
    cdef int64_t[::1] group = groups, left = np.arange(n, dtype=np.int64)
    cdef double[::1] best = np.zeros(n)
    cdef int64_t chosen[MOST_NEIGHBORS]
    cdef int64_t number = 0
    cdef double offered, wanted
    with nogil:
        for i in range(n):
            for j in range(first_read(is_read, days[i], ranked, chosen)):
                best[i] += importance[chosen[j]]
    while n_left:
        leader, n_kept = left[0], 0
        for i in range(n_left):
            leader = left[i] if best[left[i]] > best[leader] else leader
        count = first_read(is_read, days[leader], ranked, chosen)
        for i in range(n_left):
            offered = 0
            for j in range(count):
                offered += importance[chosen[j]] * is_read[days[left[i]], ranked[chosen[j]]]
            wanted = LEAST_IMPORTANCE * max(best[left[i]], 0.8 * best[leader])
            if offered >= wanted or left[i] == leader:
                group[left[i]] = number
            else:
                left[n_kept], n_kept = left[i], n_kept + 1
        neighbors.append(np.array([chosen[j] for j in range(count)], np.int64))
        n_left, number = n_kept, number + 1
    return groups, neighbors


cdef inline Py_ssize_t first_read(
    const uint8_t[:, ::1] is_read, Py_ssize_t day, const int64_t[::1] ranked, int64_t* chosen
) noexcept nogil:
    cdef Py_ssize_t count = 0, place = 0
    while count < MOST_NEIGHBORS and place < ranked.shape[0]:
        chosen[count] = place
        count += is_read[day, ranked[place]] != 0
        place += 1
    return count


@cython.final
cdef class NeighborRegression:
    """Predicts a station's gaps from its neighbours. Not to be shared between threads.

    A ridge regression on the roots of their amounts estimates the root of its own, and whether it
    is wet. A logistic regression turns those into a probability, and a second ridge regression, on
    the wet days, gives the amount. Each training day is estimated as if it had been left out.

    Parameters
    ----------
    mm : float32 [station, day]
        -1 for a gap. The first `n_real` days are the record's, and the rest are simulated.
    wet : int8 [station, day]
    firsts : uint8 [day]
        Whether it begins a sequence.
    waves : float32 [wave, day]
    means : float32 [station]
    n_real : int
    threshold : float
    """

    cdef const float[:, ::1] mm, waves
    cdef const int8_t[:, ::1] wet
    cdef const float[::1] means
    cdef Py_ssize_t T, n_real, n_rows, n_wet, n_known, n_days
    cdef double threshold
    cdef int64_t[:, ::1] beside  # [2, day]: the days before and after, or itself at an end
    # By day: the square of the share of the neighbours' importance that was read; and their rain
    # over their means, which stands in for a missing one as in the normal ratio method.
    cdef float[::1] weights, ratios
    cdef uint8_t[::1] needed  # by page of days
    cdef int64_t[::1] days, dry_days
    cdef int8_t[::1] codes
    # The design is [page, row, PAGE]. Its columns are the wet training days, the dry ones and then
    # the gaps. `rows` points into its first page.
    cdef float[::1] design, centred, sums, centres, slopes, inverse
    cdef double[::1] gram, factor, column
    cdef size_t[::1] pointers
    cdef const float** rows

    def __cinit__(
        self,
        const float[:, ::1] mm not None,
        const int8_t[:, ::1] wet not None,
        const uint8_t[::1] firsts not None,
        const float[:, ::1] waves not None,
        const float[::1] means not None,
        Py_ssize_t n_real,
        double threshold,
    ):
        cdef Py_ssize_t M = mm.shape[0], T = mm.shape[1], row
        expect_shape("wet", wet.shape, (M, T))
        expect(firsts.shape[0] == T and waves.shape[1] == T, "a day lacks its flag or its waves")
        expect(means.shape[0] == M, "a station lacks its mean")
        expect(0 < n_real < T and firsts[0], "a record must be followed by simulated days")
        self.mm, self.wet, self.waves, self.means = mm, wet, waves, means
        self.T, self.n_real, self.threshold = T, n_real, threshold
        day, inner = np.arange(T, dtype=np.int64), np.asarray(firsts) == 0
        self.beside = np.array([day - inner, day + np.roll(inner, -1)])
        self.weights, self.ratios = np.zeros((2, T), np.float32)
        cdef Py_ssize_t room = round_up(T, PAGE)
        self.days, self.dry_days = np.zeros((2, room + 1), np.int64)
        self.codes, self.needed = np.zeros(room, np.int8), np.zeros(room // PAGE + 1, np.uint8)

        cdef Py_ssize_t width = 2 * MOST_NEIGHBORS + MOST_BESIDE + waves.shape[0] + 2
        width = round_up(width, QUARTET)
        self.n_rows = 2 * width + N_TERMS + 6
        self.design = scratch(room * self.n_rows, np.float32)
        self.centred = scratch(width * PAGE, np.float32)
        self.sums = scratch(width * width * OCTET, np.float32)
        self.centres, self.slopes, self.inverse = np.empty((3, width * width), np.float32)
        self.gram, self.factor, self.column = np.empty((3, width * width))
        self.pointers = np.empty(self.n_rows, np.uintp)
        self.rows = <const float**>&self.pointers[0]
        for row in range(self.n_rows):
            self.rows[row] = &self.design[row * PAGE]

    def predict(
        self,
        Py_ssize_t v,
        const int64_t[::1] gaps not None,
        const int64_t[::1] near not None,
        const double[::1] importance not None,
        bint own_lags,
    ):
        """Predict some gaps of station v from the stations `near`, and maybe its own days beside.

        Returns
        -------
        predicted : float32 [2, gap]
            The probability of a wet day, and a wet day's expected excess over the threshold.
        trained : float32 [3, wet training day]
            The expected excess, the actual one and the day's weight.
        """
        cdef Py_ssize_t k = near.shape[0], W = self.waves.shape[0], i
        expect(0 <= v < self.mm.shape[0], "the station is unknown")
        expect(k <= MOST_NEIGHBORS and are_below(near, self.mm.shape[0]), "bad neighbours")
        expect_shape("importance", importance.shape, (k,))
        expect(are_below(gaps, self.T), "a day is outside the record")
        # The rows of the design. Each regression's targets follow its predictors.
        cdef Py_ssize_t n_beside = 2 * (min(k, N_LAGGED) + own_lags)
        cdef Py_ssize_t n_roots = 2 * k + n_beside + W, amounts = n_roots + 2
        cdef Py_ssize_t n_amounts = k + n_beside + 2 + W, mm = amounts + n_amounts
        cdef Py_ssize_t terms = mm + 1, weight = terms + N_TERMS
        cdef Py_ssize_t precision = weight + 1, p_wet = weight + 2, excess = weight + 3
        with nogil:
            self.choose_days(v, gaps, near, importance, own_lags)
        self.n_days = self.n_known + gaps.shape[0]
        expect(self.n_days <= self.T, "a gap is repeated, or has a reading")
        predicted = np.empty((2, gaps.shape[0]), np.float32)
        trained = np.empty((3, self.n_wet), np.float32)
        cdef float[:, ::1] at_gaps = predicted, at_wet = trained
        with nogil:
            for i in range(gaps.shape[0]):
                self.days[self.n_known + i] = gaps[i]
            self.gather(v, near, own_lags, amounts, mm, weight)
            self.ridge(0, n_roots, 2, weight, self.n_known, terms)
            self.add_terms(terms, n_roots - W, mm - W - 2)
            self.logistic(terms, weight, p_wet)
            self.set_precision(terms, mm, weight, precision)
            self.ridge(amounts, n_amounts, 1, precision, self.n_wet, excess)
            self.keep_mean(mm, weight, p_wet, excess)
            for i in range(gaps.shape[0]):
                at_gaps[0, i] = self.cell(p_wet, self.n_known + i)[0]
                at_gaps[1, i] = self.cell(excess, self.n_known + i)[0]
            for i in range(self.n_wet):
                at_wet[0, i], at_wet[2, i] = self.cell(excess, i)[0], self.cell(weight, i)[0]
                at_wet[1, i] = <float>max(self.cell(mm, i)[0] - self.threshold, 0)
        return predicted, trained

    cdef inline float* cell(self, Py_ssize_t row, size_t column) noexcept nogil:
        return &self.design[(column // PAGE * self.n_rows + row) * PAGE + column % PAGE]

    cdef void weigh_days(
        self, Py_ssize_t v, const int64_t[::1] near, const double[::1] importance,
        Py_ssize_t first, Py_ssize_t n,
    ) noexcept nogil:
        """Set `weights` and `ratios` on up to a page of days."""
        cdef float present[PAGE]
        cdef float total[PAGE]
        cdef float usual[PAGE]
        cdef const float* mm
        cdef float share, mean, read, zero = 0
        cdef Py_ssize_t j, t
        cdef double whole = total_of(&importance[0], near.shape[0]) if near.shape[0] else 0
        for t in range(n):
            present[t], total[t], usual[t] = near.shape[0] == 0, 0, 0
        for j in range(near.shape[0]):
            mm, mean = &self.mm[near[j], first], self.means[near[j]]
            share = <float>(importance[j] / whole)
            for t in range(n):
                read = share if mm[t] >= zero else zero
                present[t] += read
                total[t] += read * mm[t]
                usual[t] += read * mean
        cdef float* ratios = &self.ratios[first]
        cdef float* weights = &self.weights[first]
        cdef float tiny = 1e-20, one = 1
        mm = &self.mm[v, first]
        for t in range(n):
            read = total[t] / max(usual[t], tiny)
            ratios[t] = read if usual[t] > zero else one
        for t in range(n):
            read = present[t] * present[t]
            weights[t] = read if mm[t] >= zero else zero

    cdef void choose_days(
        self, Py_ssize_t v, const int64_t[::1] gaps, const int64_t[::1] near,
        const double[::1] importance, bint own_lags,
    ) noexcept nogil:
        """Weigh the days, and list those to train on, the wet ones first."""
        cdef Py_ssize_t T = self.T, n_real = self.n_real, n_wet = 0, n_dry = 0, n_quiet = 0
        cdef Py_ssize_t n_read = 0, page, side, i, t
        cdef float* weights = &self.weights[0]
        cdef const float* mm = &self.mm[v, 0]
        cdef const int8_t* wet = &self.wet[v, 0]
        cdef int64_t* read = &self.dry_days[0]
        cdef int64_t* days = &self.days[0]
        cdef uint8_t* needed = &self.needed[0]
        cdef double n_days = 0
        cdef float least = 0.02, quiet = 0, share
        # Only the pages that hold the station's readings or these gaps, or a day beside one, count.
        memset(needed, 0, self.needed.shape[0])
        for t in range(T):
            read[n_read] = t
            n_read += wet[t] >= 0
        for i in range(n_read + gaps.shape[0]):
            t = read[i] if i < n_read else gaps[i - n_read]
            needed[<size_t>max(t - 1, 0) // PAGE] = needed[<size_t>(t + 1) // PAGE] = True
        for page in range(round_up(T, PAGE) // PAGE):
            if needed[page]:
                self.weigh_days(v, near, importance, page * PAGE, min(T - page * PAGE, PAGE))
        for i in range(n_read):
            t = read[i]
            for side in range(2 * own_lags):
                weights[t] *= (self.beside[side, t] != t) & (mm[self.beside[side, t]] >= 0)
            n_days += weights[t] * (t < n_real)
        # The simulated days together make up for a short record.
        share = <float>(max(1 - n_days / ENOUGH_DAYS, 0) ** 2 * ENOUGH_DAYS / (T - n_real))
        cdef bint thins = share == 0 and near.shape[0] == MOST_NEIGHBORS
        for i in range(n_read):
            t = read[i]
            if t >= n_real:
                weights[t], least = weights[t] * share, <float>FEWEST_SIMULATED / (T - n_real)
            if not weights[t] > least:
                continue
            # Days with no rain at any of them are much alike, so one stands for several.
            if thins & (mm[t] == 0) & (self.ratios[t] == 0):
                quiet, n_quiet = quiet + weights[t], n_quiet + 1
                if n_quiet % THINNING:
                    continue
                weights[t], quiet = quiet, 0
            days[n_wet] = read[n_dry] = t
            n_wet, n_dry = n_wet + (wet[t] > 0), n_dry + (wet[t] == 0)
        memcpy(days + n_wet, read, n_dry * sizeof(int64_t))
        self.n_wet, self.n_known = n_wet, n_wet + n_dry

    cdef void gather(
        self, Py_ssize_t v, const int64_t[::1] near, bint own_lags, Py_ssize_t amounts,
        Py_ssize_t mm, Py_ssize_t weight,
    ) noexcept nogil:
        """Fill the rows that come straight from the record."""
        cdef Py_ssize_t k = near.shape[0], W = self.waves.shape[0], n_lagged = min(k, N_LAGGED)
        cdef Py_ssize_t first = 0, side, row, j, t
        cdef int64_t beside[PAGE]
        cdef const int64_t* days
        cdef float ratios[PAGE]
        cdef float* page
        cdef float* out
        cdef float value, mean, zero = 0, one = 1
        while first < self.n_days:
            page, row = self.cell(0, first), amounts
            for side in range(3):  # The same day, the day before and the day after
                days = &self.days[first]
                if side:
                    for t in range(PAGE):
                        beside[t] = self.beside[side - 1, days[t]]
                    days = beside
                take(&self.ratios[0], days, ratios)
                for j in range(n_lagged + own_lags if side else k):
                    out, row = page + row * PAGE, row + 1
                    if side and j == n_lagged:
                        take(&self.mm[v, 0], days, out)
                        mean = 0
                    else:
                        take(&self.mm[near[j], 0], days, out)
                        mean = self.means[near[j]]
                    for t in range(PAGE):
                        value = mean * ratios[t]
                        out[t] = value if out[t] < zero else out[t]
            # First the neighbours' roots capped at 1, and then the roots of all the amounts.
            row -= amounts
            for t in range(row * PAGE):
                page[k * PAGE + t] = sqrtf(page[amounts * PAGE + t])
            for t in range(k * PAGE):
                page[t] = min(page[k * PAGE + t], one)
            days, row = &self.days[first], row + k
            for j in range(W):
                take(&self.waves[j, 0], days, page + (row + j) * PAGE)
            take(&self.mm[v, 0], days, page + mm * PAGE)
            take(&self.weights[0], days, page + weight * PAGE)
            out = page + (row + W) * PAGE
            for t in range(max(self.n_known - first, 0), PAGE):
                page[mm * PAGE + t] = page[weight * PAGE + t] = 0
            for t in range(PAGE):
                out[t] = sqrtf(page[mm * PAGE + t])
                out[PAGE + t] = self.codes[first + t] = first + t < self.n_wet
            first += PAGE

    cdef void add_terms(self, Py_ssize_t terms, Py_ssize_t waves, Py_ssize_t out) noexcept nogil:
        """From the estimated root and wetness, fill the other regressions' last rows."""
        cdef Py_ssize_t first = 0, j, t
        cdef float* root
        cdef float* page
        cdef float zero = 0, cap = 0.2
        while first < self.n_days:
            page, root = self.cell(0, first), self.cell(terms, first)
            for t in range(PAGE):
                root[t] = max(root[t], zero)
                root[2 * PAGE + t] = sqrtf(root[t])
                root[3 * PAGE + t] = min(root[PAGE + t], cap)
                root[4 * PAGE + t] = 1
            for t in range(PAGE):
                page[out * PAGE + t] = root[t]
                page[(out + 1) * PAGE + t] = root[t] * root[t]
            for j in range(self.waves.shape[0]):
                multiply(page + (waves + j) * PAGE, root, page + (out + 2 + j) * PAGE)
            first += PAGE

    cdef void set_precision(
        self, Py_ssize_t root, Py_ssize_t mm, Py_ssize_t weight, Py_ssize_t out
    ) noexcept nogil:
        """Weigh the wet days for least squares: the variance grows with the expected amount."""
        cdef double n_days = self.weigh(weight, root + N_TERMS - 1, self.n_known)
        cdef double floor = self.weigh(weight, mm, self.n_known) / max(n_days, 1e-9) + 0.1
        cdef double n_wet = 0, total = 0
        cdef Py_ssize_t t
        for t in range(self.n_wet):
            self.cell(out, t)[0] = self.cell(weight, t)[0] / (self.cell(root, t)[0] ** 2 + floor)
            n_wet, total = n_wet + self.cell(weight, t)[0], total + self.cell(out, t)[0]
        for t in range(self.n_wet):
            self.cell(out, t)[0] *= n_wet / max(total, 1e-9)
        for t in range(self.n_wet, round_up(self.n_wet, PAGE)):
            self.cell(out, t)[0] = 0

    cdef void keep_mean(
        self, Py_ssize_t mm, Py_ssize_t weight, Py_ssize_t p_wet, Py_ssize_t excess
    ) noexcept nogil:
        """Turn estimated amounts into excesses that keep the mean, rain on dry days included."""
        cdef double n_wet = 0, actual = 0, expected = 0
        cdef Py_ssize_t t
        cdef float* value
        for t in range(self.n_wet):
            n_wet += self.cell(weight, t)[0]
            actual += self.cell(weight, t)[0] * max(self.cell(mm, t)[0] - self.threshold, 0)
        cdef float least = <float>(0.1 * (actual + 1e-4) / (n_wet + 1e-4))
        for t in range(self.n_days):
            value = self.cell(excess, t)
            value[0] = max(value[0] - <float>self.threshold, least)
            expected += self.cell(weight, t)[0] * self.cell(p_wet, t)[0] * value[0]
        cdef double wanted = self.weigh(weight, mm, self.n_known)
        wanted -= self.threshold * self.weigh(weight, p_wet, self.n_known)
        cdef float scale = <float>((max(wanted, actual) + 1e-6) / (expected + 1e-6))
        for t in range(self.n_days):
            self.cell(excess, t)[0] *= scale

    cdef double weigh(self, Py_ssize_t weight, Py_ssize_t row, Py_ssize_t n) noexcept nogil:
        """The weighted sum of a row, over the pages of the first n columns."""
        cdef float sums[SUMS]
        cdef Py_ssize_t page
        memset(sums, 0, sizeof(sums))
        for page in range(round_up(n, PAGE) // PAGE):
            simd.add_products(
                self.rows + row, page * PAGE * self.n_rows, 1, self.cell(weight, page * PAGE), sums
            )
        return add_up(sums, SUMS)

    cdef void ridge(
        self, Py_ssize_t row, Py_ssize_t F, Py_ssize_t n_targets, Py_ssize_t weight, Py_ssize_t n,
        Py_ssize_t out,
    ) noexcept nogil:
        """Learn from n columns of F rows and the targets after them, and estimate every column."""
        cdef Py_ssize_t width = F + n_targets, room = round_up(width, QUARTET), first = 0
        cdef Py_ssize_t target, i, j, t
        cdef double total = 0, value
        cdef float leverage[PAGE]
        cdef float* centred = &self.centred[0]
        cdef float* sums = &self.sums[0]
        cdef float* fitted
        cdef const float* truth
        cdef float intercept, h, most = 0.8, one = 1
        for t in range(n):
            total += self.cell(weight, t)[0]
        total = max(total, 1e-9)
        for j in range(width):
            self.centres[j] = <float>(self.weigh(weight, row + j, n) / total)
        memset(sums, 0, room * room * OCTET * sizeof(float))
        while first < n:
            simd.centre_rows(
                self.cell(row, first), &self.centres[0], width, room, self.cell(weight, first),
                centred,
            )
            simd.add_gram(centred, room, sums)
            first += PAGE
        for i in range(width):
            for j in range(min(i + 1, F)):
                self.gram[i * F + j] = add_up(sums + (i * room + j) * OCTET, OCTET)
        for i in range(F):
            self.gram[i * F + i] += self.gram[i * F + i] * (RIDGE / total + 1e-4) + 1e-6

        for target in range(n_targets):
            memcpy(&self.factor[0], &self.gram[0], F * F * sizeof(double))
            solve(&self.factor[0], F, &self.gram[(F + target) * F])
            value = self.centres[F + target]
            for j in range(F):
                self.slopes[j] = <float>self.gram[(F + target) * F + j] / UNIT
                value -= UNIT * self.slopes[j] * <double>self.centres[j]
            first, intercept = 0, <float>value
            while first < self.n_days:
                fitted = self.cell(out + target, first)
                simd.weigh_rows(self.rows + row, first * self.n_rows, &self.slopes[0], F, fitted)
                for t in range(PAGE):
                    fitted[t] = UNIT * fitted[t] + intercept
                first += PAGE

        # With the Gram matrix L L', a day's leverage h is its weight times |L^-1 x|^2, and its
        # estimate had it been left out is (fitted - h y) / (1 - h).
        room, first = round_up(F, QUARTET), 0
        memset(&self.inverse[0], 0, room * room * sizeof(float))
        for j in range(F):
            for i in range(j, F):
                value = i == j
                for t in range(j, i):
                    value -= self.factor[i * F + t] * self.column[t]
                self.column[i] = value / self.factor[i * F + i]
                self.inverse[i * room + j] = <float>self.column[i]
        while first < n:
            simd.centre_rows(
                self.cell(row, first), &self.centres[0], F, room, self.cell(weight, first), centred
            )
            simd.squared_lengths(centred, room, &self.inverse[0], leverage)
            for target in range(n_targets):
                fitted, truth = self.cell(out + target, first), self.cell(row + F + target, first)
                for t in range(PAGE):
                    h = min(leverage[t], most)
                    fitted[t] = (fitted[t] - h * truth[t]) / (one - h)
            first += PAGE

    cdef void logistic(self, Py_ssize_t terms, Py_ssize_t weight, Py_ssize_t out) noexcept nogil:
        """Fit the probability of a wet day by Newton's method, and set it in every column."""
        cdef double slopes[N_TERMS]
        cdef double step[N_TERMS]
        cdef double curvature[N_TERMS * N_TERMS]
        cdef float singles[N_TERMS]
        cdef float sums[N_TERMS + 1][N_TERMS][SUMS]
        cdef float residuals[2 * PAGE]
        cdef float variances[2 * PAGE]
        cdef float linear[PAGE]
        cdef float odds = 1
        cdef const float** rows = self.rows + terms
        cdef Py_ssize_t first, at, i, j, _
        cdef double prior, longest
        fill(slopes, N_TERMS, 0)
        memset(singles, 0, sizeof(singles))
        for _ in range(NEWTON_STEPS):
            first, longest = 0, 0
            memset(sums, 0, sizeof(sums))
            while first < self.n_known:
                at = first * self.n_rows
                simd.weigh_rows(rows, at, singles, N_TERMS, linear)
                simd.differentiate(
                    linear, &self.codes[first], self.rows[weight] + at, 0, &odds, 1, residuals,
                    variances,
                )
                simd.add_products(rows, at, N_TERMS, residuals, sums[N_TERMS][0])
                for i in range(N_TERMS):
                    multiply(rows[i] + at, variances, linear)
                    simd.add_products(rows, at, i + 1, linear, sums[i][0])
                first += PAGE
            for i in range(N_TERMS):
                prior = 0.1 if i < N_TERMS - 1 else 0.01
                step[i] = add_up(sums[N_TERMS][i], SUMS) - prior * slopes[i]
                for j in range(i + 1):
                    curvature[i * N_TERMS + j] = add_up(sums[i][j], SUMS) + prior * (i == j)
            solve(curvature, N_TERMS, step)
            for i in range(N_TERMS):
                slopes[i] += step[i]
                singles[i], longest = <float>slopes[i], max(fabs(step[i]), longest)
            if longest < 0.05:
                break
        # At the opposite log odds, a wet day's residual at a weight of 1 is its probability.
        cdef int8_t wet[PAGE]
        memset(wet, 1, PAGE)
        for i in range(N_TERMS):
            singles[i] = -singles[i]
        first = 0
        while first < self.n_days:
            at = first * self.n_rows
            simd.weigh_rows(rows, at, singles, N_TERMS, linear)
            simd.differentiate(
                linear, wet, rows[N_TERMS - 1] + at, 0, &odds, 1, residuals, variances
            )
            memcpy(self.cell(out, first), residuals, PAGE * sizeof(float))
            first += PAGE


cdef inline void take(const float* values, const int64_t* days, float* out) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(PAGE):
        out[t] = values[days[t]]


cdef inline void multiply(const float* a, const float* b, float* out) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(PAGE):
        out[t] = a[t] * b[t]


cdef inline double add_up(const float* sums, Py_ssize_t n) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += sums[i]
    return total
