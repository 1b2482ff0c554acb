# Pair counts for eight states at once. The cost of a day does not depend on its weights, which
# wins where stations are few: there each day is shared among several states.

@cython.final
cdef class OctetCounter(PairCounter):
    cdef uint32_t[::1] weights  # [day, state]
    cdef Rounding roundings[OCTET]
    cdef Py_ssize_t lane  # of the state taken up
    cdef uint32_t[::1] flags  # a line of two rows: every day, and the days with context
    cdef uint32_t[::1] bins
    cdef uint32_t[:, :, ::1] tiles  # [row line, column line, (row, column, state)]
    cdef uint32_t[:, ::1] sums  # [line, (flag, station, state)]
    cdef uint32_t totals[2 * OCTET]  # [flag, state]
    cdef uint8_t[:, ::1] is_counted  # [row line, column line]

    def __cinit__(self, lines, has_context):
        cdef Py_ssize_t L = self.n_lines
        self.weights = scratch(self.n_days * OCTET, np.uint32)
        self.flags = np.where(has_context, np.uint32(3), np.uint32(1))
        self.bins = scratch(BUNDLE * TABLE * OCTET, np.uint32)
        self.tiles = np.zeros((L, L, TILE * OCTET), np.uint32)
        self.sums = np.empty((L, NIBBLE * STRIP * OCTET), np.uint32)
        self.is_counted = np.empty((L, L), np.uint8)

    cdef void take_up(self, const double* weights, Py_ssize_t K, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t lane = k % OCTET, line, i
        if lane == 0:
            self.weigh_octet(weights + k * self.n_days, min(K - k, <Py_ssize_t>OCTET))
        self.lane, self.rounding = lane, self.roundings[lane]
        self.total, self.context_total = self.totals[lane], self.totals[OCTET + lane]
        for line in range(self.n_lines):
            for i in range(STRIP):
                self.margins[line, i] = self.sums[line, i * OCTET + lane]
                self.context_margins[line, i] = self.sums[line, (STRIP + i) * OCTET + lane]

    cdef void weigh_octet(self, const double* weights, Py_ssize_t K) noexcept nogil:
        cdef Py_ssize_t N = self.n_days, k, t, line
        cdef uint32_t* octets = &self.weights[0]
        cdef const int32_t* rounded = &self.rounded[0]
        cdef const uint8_t* has_context = &self.has_context[0]
        cdef uint32_t total, context_total
        memset(octets, 0, N * OCTET * sizeof(uint32_t))
        for k in range(K):
            self.roundings[k] = self.round_weights(weights + k * N)
            total = context_total = 0
            for t in range(N):
                total += rounded[t]
                context_total += rounded[t] & -(has_context[t] != 0)
            self.totals[k], self.totals[OCTET + k] = total, context_total
            for t in range(N):
                octets[t * OCTET + k] = rounded[t]
        for line in range(self.n_lines):
            self.count_tile(&self.flags[0], RowStrip(NULL, &self.sums[line, 0], 2, False), line)
        memset(&self.is_counted[0, 0], 0, self.n_lines * self.n_lines)

    cdef void count(
        self, const Py_ssize_t* row_lines, RowStrip* strips, Py_ssize_t n_strips,
        Py_ssize_t column_line,
    ) noexcept nogil:
        cdef Py_ssize_t s, i
        cdef RowStrip tile
        for s in range(n_strips):
            tile = strips[s]
            tile.counts = &self.tiles[row_lines[s], column_line, 0]
            if not self.is_counted[row_lines[s], column_line]:
                self.count_tile(&self.lines[row_lines[s], 0], tile, column_line)
                self.is_counted[row_lines[s], column_line] = True
            for i in range(TILE):
                strips[s].counts[i] = tile.counts[i * OCTET + self.lane]

    cdef inline void count_tile(
        self, const uint32_t* row_words, RowStrip tile, Py_ssize_t column_line
    ) noexcept nogil:
        simd.count_octet(
            &tile, row_words, &self.lines[column_line, 0], &self.weights[0], self.n_days,
            &self.bins[0])
