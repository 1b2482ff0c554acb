# Weighted counts for all pairs of bit planes, a tile of 32 x 32 pairs at a time.
#
# A line is one bit per day for 32 stations: say, whether each is wet. For one state, the days
# that carry weight are gathered, and their weights become integers that sum to nearly 2**31.

cdef enum:
    TILE = STRIP * STRIP

# Below this share of set bits, walking a list of days beats the tables of count_soft.
cdef double SPARSE_SHARE = 0.08


@cython.final
cdef class PairCounter:
    cdef const uint32_t[:, ::1] lines  # [line, day]
    cdef const uint8_t[::1] has_context  # [day]
    cdef bint always_context
    cdef Py_ssize_t n_days, n_lines

    # The state's days: those of the greatest weight first, then the rest, then padding.
    cdef Py_ssize_t n_full, n_kept, n_blocks
    cdef uint32_t unit  # the greatest weight
    cdef double day_weight  # what an integer weight of 1 stands for
    cdef uint32_t total, context_total
    cdef int32_t[::1] days, soft_days, positions
    cdef uint32_t[::1] soft_weights, weights
    cdef uint32_t[:, ::1] words, bits  # [line]: a word per day; a word per station and block
    cdef uint32_t[:, ::1] margins, context_margins  # [line, station]: all days; those with context
    cdef uint32_t[::1] all_set

    # For sparse lines, the positions of each station's soft days.
    cdef uint8_t[::1] is_sparse
    cdef int64_t[:, ::1] first_listed  # [line, station + 1]
    cdef int32_t[::1] listed

    def __cinit__(self, const uint32_t[:, ::1] lines not None, const uint8_t[::1] has_context):
        cdef Py_ssize_t L = lines.shape[0], N = lines.shape[1], line, t, n_set, n_listed = 0
        expect(L > 0 and 0 < N < INT32_MAX - FULL_BATCH, "lines is empty or too long")
        expect(has_context is not None and has_context.shape[0] == N, "a day lacks its flag")
        self.lines, self.has_context, self.n_days, self.n_lines = lines, has_context, N, L
        self.always_context = np.all(has_context)
        cdef Py_ssize_t padded = round_up(N, STRIP), most = <Py_ssize_t>(SPARSE_SHARE * STRIP * N)
        self.days, self.soft_days = scratch(padded + 1, np.int32), scratch(N + 1, np.int32)
        self.positions = np.arange(padded + 1, dtype=np.int32)
        self.soft_weights, self.weights = scratch(N, np.uint32), scratch(N + STRIP, np.uint32)
        self.words = scratch(L * padded, np.uint32).reshape(L, padded)
        self.bits = scratch(L * padded, np.uint32).reshape(L, padded)
        self.margins = np.empty((L, STRIP), np.uint32)
        self.context_margins = np.empty((L, STRIP), np.uint32)
        self.all_set = np.full(padded, 0xFFFFFFFF, np.uint32)
        self.is_sparse = np.empty(L, np.uint8)
        self.first_listed = np.empty((L, STRIP + 1), np.int64)
        with nogil:
            for line in range(L):
                n_set, t = 0, 0
                while t < N and n_set < most:
                    n_set, t = n_set + bit_count(lines[line, t]), t + 1
                self.is_sparse[line] = n_set < most
                n_listed += n_set * self.is_sparse[line]
        self.listed = scratch(n_listed + 1, np.int32)

    cdef void weigh_days(self, const double* weights) noexcept nogil:
        """Take up a state's weights, which are finite and not negative."""
        cdef Py_ssize_t line, i, n_listed = 0, n_kept
        cdef const uint32_t* source
        cdef uint32_t* words
        self.round_weights(weights)
        cdef const int32_t* days = &self.days[0]
        for line in range(self.n_lines):
            source, words = &self.lines[line, 0], &self.words[line, 0]
            n_kept = self.n_kept
            for i in range(n_kept):
                words[i] = source[days[i]]
            memset(words + self.n_kept, 0, (self.n_blocks * STRIP - self.n_kept) * sizeof(uint32_t))
            simd.flip_bits(words, self.n_blocks, &self.bits[line, 0])
            if self.is_sparse[line]:
                n_listed = self.list_days(line, n_listed)
        self.count_margins()

    cdef void round_weights(self, const double* weights) noexcept nogil:
        cdef Py_ssize_t N = self.n_days, t, n_full = 0, n_soft = 0
        cdef double largest, total, scale = 0, running = 0.5
        cdef int64_t unit = INT32_MAX, so_far = 0, weight, is_full, is_soft
        cdef int64_t slack = 2 + <int64_t>(1024 / sqrt(N))
        cdef int32_t* days = &self.days[0]
        cdef int32_t* soft_days = &self.soft_days[0]
        cdef uint32_t* soft_weights = &self.soft_weights[0]
        largest, total = largest_and_total(weights, N)
        if largest > 1e-200:
            unit = <int64_t>((INT32_MAX - 4096.0) / (total / largest))
            scale = unit / largest
        # Rounding the running sum carries each error on to the next day, so none builds up. A day
        # within `slack` of no weight or of full weight is taken as that, which is far cheaper.
        # The errors come to at most about 1e-7 of the total, like those of single precision.
        for t in range(N):
            running += weights[t] * scale
            weight = <int64_t>running - so_far
            # Masks, because branches here would be mispredicted.
            is_full = -<int64_t>(<uint64_t>(weight - unit + slack) < <uint64_t>(2 * slack))
            is_soft = -<int64_t>(weight >= slack) & ~is_full
            weight = (unit & is_full) | (weight & is_soft)
            so_far += weight
            days[n_full] = soft_days[n_soft] = <int32_t>t
            soft_weights[n_soft] = <uint32_t>weight
            n_full, n_soft = n_full - is_full, n_soft - is_soft
        self.n_full, self.n_kept = n_full - n_full % FULL_BATCH, n_full + n_soft
        self.n_blocks = round_up(self.n_kept, STRIP) // STRIP
        self.unit, self.total = <uint32_t>unit, <uint32_t>so_far
        self.day_weight = 1 / scale if scale else 0
        for t in range(n_full):
            self.weights[t] = self.unit
        memcpy(days + n_full, soft_days, n_soft * sizeof(int32_t))
        memcpy(&self.weights[n_full], soft_weights, n_soft * sizeof(uint32_t))
        memset(&self.weights[self.n_kept], 0, STRIP * sizeof(uint32_t))

    cdef Py_ssize_t list_days(self, Py_ssize_t line, Py_ssize_t n_listed) noexcept nogil:
        cdef Py_ssize_t station, block
        cdef uint32_t word
        for station in range(STRIP):
            self.first_listed[line, station] = n_listed
            for block in range(self.n_full // STRIP, self.n_blocks):
                word = self.bits[line, block * STRIP + station]
                while word:
                    self.listed[n_listed] = <int32_t>(block * STRIP + lowest_bit(word))
                    n_listed += 1
                    word &= word - 1
        self.first_listed[line, STRIP] = n_listed
        return n_listed

    cdef void count_margins(self) noexcept nogil:
        cdef Py_ssize_t line, i, n_bare = 0
        cdef int32_t* bare = &self.soft_days[0]  # the positions of days without context
        cdef uint32_t on_bare_days[STRIP]
        cdef RowStrip every_day
        cdef const uint8_t* has_context = &self.has_context[0]
        cdef const int32_t* days = &self.days[0]
        self.context_total = self.total
        for i in range(0 if self.always_context else self.n_kept):
            if not has_context[days[i]]:
                bare[n_bare] = <int32_t>i
                n_bare += 1
                self.context_total -= self.weights[i]
        every_day.bits, every_day.n_rows, every_day.diagonal = &self.all_set[0], 1, False
        for line in range(self.n_lines):
            every_day.counts = &self.margins[line, 0]
            memset(every_day.counts, 0, sizeof(on_bare_days))
            simd.count_full(&every_day, &self.bits[line, 0], self.n_full // STRIP, self.unit)
            simd.count_listed(
                &self.positions[self.n_full], self.n_kept - self.n_full, &self.words[line, 0],
                &self.weights[0], every_day.counts)
            memset(on_bare_days, 0, sizeof(on_bare_days))
            simd.count_listed(bare, n_bare, &self.words[line, 0], &self.weights[0], on_bare_days)
            for i in range(STRIP):
                self.context_margins[line, i] = self.margins[line, i] - on_bare_days[i]

    cdef void count(
        self,
        const Py_ssize_t* row_lines,  # in
        RowStrip* strips,  # in: all but bits; their counts are written, and the array used up
        Py_ssize_t n_strips,
        Py_ssize_t column_line,
    ) noexcept nogil:
        """Count a tile for each row line against one column line."""
        cdef Py_ssize_t s, i, j, n_dense = 0
        cdef uint32_t flipped[STRIP]
        cdef RowStrip strip
        for s in range(n_strips):
            strip = strips[s]
            strip.bits = &self.bits[row_lines[s], 0]
            memset(strip.counts, 0, TILE * sizeof(uint32_t))
            simd.count_full(&strip, &self.bits[column_line, 0], self.n_full // STRIP, self.unit)
            if self.is_sparse[row_lines[s]]:
                for i in range(strip.n_rows):
                    self.count_listed(row_lines[s], i, column_line, strip.counts + i * STRIP)
            elif self.is_sparse[column_line]:
                for j in range(STRIP):
                    memset(flipped, 0, sizeof(flipped))
                    self.count_listed(column_line, j, row_lines[s], flipped)
                    for i in range(strip.n_rows):
                        strip.counts[i * STRIP + j] += flipped[i]
            else:
                strips[n_dense] = strip
                n_dense += 1
        if n_dense:
            simd.count_soft(
                strips, n_dense, &self.words[column_line, 0], &self.weights[0],
                self.n_full // STRIP, self.n_blocks)

    cdef inline void count_listed(
        self, Py_ssize_t sparse_line, Py_ssize_t station, Py_ssize_t other_line, uint32_t* counts
    ) noexcept nogil:
        cdef int64_t first = self.first_listed[sparse_line, station]
        simd.count_listed(
            &self.listed[first], self.first_listed[sparse_line, station + 1] - first,
            &self.words[other_line, 0], &self.weights[0], counts)

    def pair_counts(self, const double[::1] weights not None):
        """Return the weight of the days on which each pair of bits is set, for inspection."""
        cdef Py_ssize_t L = self.n_lines, row, column
        cdef uint32_t[:, :, ::1] tiles = np.empty((L, L, TILE), np.uint32)
        cdef RowStrip strip
        expect_shape("weights", weights.shape, (self.n_days,))
        expect_weights(&weights[0], self.n_days)
        with nogil:
            self.weigh_days(&weights[0])
            for row in range(L):
                for column in range(L):
                    strip = RowStrip(NULL, &tiles[row, column, 0], STRIP, False)
                    self.count(&row, &strip, 1, column)
        counts = np.reshape(tiles, (L, L, STRIP, STRIP)).swapaxes(1, 2)
        return counts.reshape(L * STRIP, -1) * self.day_weight


cdef int expect_weights(const double* weights, Py_ssize_t n) except -1:
    # As integers, doubles from 0 up keep their order, and negative ones and NaN come after.
    cdef uint64_t bits, wrong = 0, limit = 0x7000000000000000ULL  # 2**769
    cdef Py_ssize_t t
    for t in range(n):
        memcpy(&bits, weights + t, sizeof(bits))
        wrong |= bits | (limit - bits)
    return expect(not wrong >> 63, "a weight is negative, NaN or too large")


cdef (double, double) largest_and_total(const double* values, Py_ssize_t n) noexcept nogil:
    cdef double largest[STRIP]
    cdef double totals[STRIP]
    cdef Py_ssize_t block, i
    fill(largest, STRIP, 0)
    fill(totals, STRIP, 0)
    for block in range(round_up(n, STRIP) // STRIP):
        for i in range(min(<Py_ssize_t>STRIP, n - block * STRIP)):
            largest[i] = max(values[block * STRIP + i], largest[i])
            totals[i] += values[block * STRIP + i]
    return largest_of(largest, STRIP), total_of(totals, STRIP)


cdef inline uint32_t bit_count(uint32_t word) noexcept nogil:
    word -= (word >> 1) & 0x55555555U
    word = (word & 0x33333333U) + ((word >> 2) & 0x33333333U)
    return <uint32_t>(((word + (word >> 4)) & 0x0F0F0F0FU) * 0x01010101U) >> 24


cdef inline Py_ssize_t lowest_bit(uint32_t word) noexcept nogil:
    """The position of the lowest set bit, read from the exponent of that bit as a float."""
    cdef float power = <float>(word & (0U - word))
    memcpy(&word, &power, sizeof(word))
    return (word >> 23) - 127
