# Weighted counts for all pairs of bit planes, a tile of 32 x 32 pairs at a time.
#
# A line is one bit per day for 32 stations: say, whether each is wet. A state's weights become
# integers that sum to nearly 2**31, so every way of counting gives exactly the same counts.

cdef enum:
    TILE = STRIP * STRIP


cdef struct Rounding:
    int32_t unit  # the greatest integer weight
    double day_weight  # what an integer weight of 1 stands for


cdef class PairCounter:
    """What StateCounter and OctetCounter share."""

    cdef const uint32_t[:, ::1] lines  # [line, day]
    cdef const uint8_t[::1] has_context  # [day]
    cdef Py_ssize_t n_days, n_lines
    cdef int32_t[::1] rounded

    # Of the state taken up.
    cdef Rounding rounding
    cdef uint32_t total, context_total
    cdef uint32_t[:, ::1] margins, context_margins  # [line, station]: all days; those with context

    def __cinit__(self, const uint32_t[:, ::1] lines not None, const uint8_t[::1] has_context):
        cdef Py_ssize_t L = lines.shape[0], N = lines.shape[1]
        expect(L > 0 and 0 < N < INT32_MAX - FULL_BATCH, "lines is empty or too long")
        expect(has_context is not None and has_context.shape[0] == N, "a day lacks its flag")
        self.lines, self.has_context, self.n_days, self.n_lines = lines, has_context, N, L
        self.rounded = np.empty(N, np.int32)
        self.margins, self.context_margins = np.zeros((2, L, STRIP), np.uint32)

    cdef void take_up(self, const double* weights, Py_ssize_t K, Py_ssize_t k) noexcept nogil:
        """Take up state k of weights[K, N], which are finite and not negative. Go in order."""

    cdef void count(
        self,
        const Py_ssize_t* row_lines,  # in
        RowStrip* strips,  # in: all but bits; their counts are written, and the array used up
        Py_ssize_t n_strips,
        Py_ssize_t column_line,
    ) noexcept nogil:
        """Count a tile for each row line against one column line."""

    cdef Rounding round_weights(self, const double* weights) noexcept nogil:
        """Set `rounded` to one state's integer weights."""
        cdef Py_ssize_t N = self.n_days
        cdef double largest, scale = 0, total = simd.total_and_largest(weights, N, &largest)
        cdef int32_t unit = INT32_MAX
        if largest > 1e-200:
            unit = <int32_t>((INT32_MAX - 4096.0) / (total / largest))
            scale = unit / largest
        # Days of no weight or of full weight are far cheaper, so those close to it are taken as
        # that. Errors are typically 4e-8 of the total and seldom 2e-7, as in single precision.
        simd.round_weights(weights, N, scale, unit, 2 + 256 / sqrt(N + 4096.0), &self.rounded[0])
        return Rounding(unit, 1 / scale if scale else 0)

    def pair_counts(self, const double[:, ::1] weights not None):
        """Return each state's weight of the days on which each pair of bits is set, for tests."""
        cdef Py_ssize_t K = weights.shape[0], L = self.n_lines, k, row, column
        cdef uint32_t[:, :, :, ::1] tiles = np.zeros((K, L, L, TILE), np.uint32)
        cdef double[:, :, ::1] day_weights = np.empty((K, 1, 1))
        cdef RowStrip strip
        expect_weights(weights, self.n_days)
        with nogil:
            for k in range(K):
                self.take_up(&weights[0, 0], K, k)
                day_weights[k, 0, 0] = self.rounding.day_weight
                for row in range(L):
                    for column in range(L):
                        strip = RowStrip(NULL, &tiles[k, row, column, 0], STRIP, False)
                        self.count(&row, &strip, 1, column)
        counts = np.reshape(tiles, (K, L, L, STRIP, STRIP)).swapaxes(2, 3)
        return counts.reshape(K, L * STRIP, -1) * day_weights


cdef int expect_weights(const double[:, ::1] weights, Py_ssize_t n_days) except -1:
    expect(weights.shape[0] > 0 and weights.shape[1] == n_days, "a day lacks its weight")
    # As integers, doubles from 0 up keep their order, and negative ones and NaN come after.
    cdef uint64_t bits, wrong = 0, limit = 0x7000000000000000ULL  # 2**769
    cdef const double* first = &weights[0, 0]
    cdef Py_ssize_t t
    for t in range(weights.shape[0] * n_days):
        memcpy(&bits, first + t, sizeof(bits))
        wrong |= bits | (limit - bits)
    return expect(not wrong >> 63, "a weight is negative, NaN or too large")
