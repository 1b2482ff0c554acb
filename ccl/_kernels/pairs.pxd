from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memset

from .counts cimport PairCounter


# The variables on one side of a tile. They have a bit plane for each code but 0, then one for
# gaps if there are any, and each plane has a line per strip of 32 variables.
cdef struct Side:
    Py_ssize_t size, n_strips, first_line
    Py_ssize_t n_codes, n_slices
    Py_ssize_t n_kinds  # codes, and the gap if there is one
    const uint8_t* sizes  # [variable]: its number of categories; NULL if all have B


cdef inline Py_ssize_t line_of(const Side* side, Py_ssize_t kind, Py_ssize_t strip) noexcept nogil:
    return side.first_line + (kind - 1) * side.n_strips + strip


cdef inline bint side_has_gaps(const Side* side) noexcept nogil:
    return side.n_kinds > side.n_codes


cdef struct Tile:
    const Side* side
    Py_ssize_t strip, n_rows


# How a tile's counts become shares of the state's weight.
cdef struct Shares:
    float scale  # the share that a count of 1 stands for
    float prior  # the pseudocount's share
    Py_ssize_t B
    const uint8_t* row_sizes  # NULL if every variable has B categories
    const uint8_t* column_sizes


cdef void complete_counts(
    uint32_t* counts, const uint32_t* row_margins, const uint32_t* column_margins,
    Py_ssize_t n_row_kinds, Py_ssize_t n_column_kinds, Py_ssize_t n_rows,
) noexcept nogil
cdef void tile_gains(
    const Side* rows, const Side* columns, const uint32_t* counts, const uint32_t* row_margins,
    const uint32_t* column_margins, Py_ssize_t n_rows, const Shares* shares, float* gains,
) noexcept nogil


cdef class PairScan:
    cdef PairCounter counter
    cdef Side today, context
    cdef uint8_t[::1] sizes  # today's, the context's, and a strip of padding
    cdef bint persistent, penalised
    cdef const double[:, ::1] penalty  # nats: [parent, child from `origin` on], or [1, 1] for all
    cdef Py_ssize_t origin, context_row  # the latter is the penalty's row for the context's first
    cdef Py_ssize_t batch_size, tile_size
    cdef uint32_t[::1] counts  # [tile in batch, row kind, column kind, row, column]
    cdef uint32_t[::1] row_margins, column_margins
    cdef double inverse_weight  # 1 / (the state's weight + pseudocount)
    cdef double pseudocount

    cdef void set_weights(self, const double* weights, double pseudocount) noexcept nogil
    cdef void scan(self, Py_ssize_t column, const uint8_t* stop) noexcept nogil
    cdef void count_tiles(
        self, const Tile* tiles, Py_ssize_t n_tiles, Py_ssize_t column
    ) noexcept nogil
    cdef void score_tile(self, Tile tile, Py_ssize_t column, uint32_t* counts) noexcept nogil
    cdef void penalise(self, Tile tile, Py_ssize_t column, float* gains) noexcept nogil
    cdef void store_gains(self, Tile tile, Py_ssize_t column, const float* gains) noexcept nogil


cdef enum:
    GAIN_SCALE = 1 << 26  # quantised gains are in units of 2**-26 nats per day of the state
    # With no penalty, having no parent is a little worse than any edge, so trees stay connected.
    NO_PARENT_GAIN = -(1 << 16)


cdef inline int32_t quantise_gain(float gain, int32_t root_gain) noexcept nogil:
    """Return a gain as an integer, clipped below at root_gain - 1."""
    cdef float scaled = gain * <float>GAIN_SCALE, lowest = <float>(root_gain - 1)
    return <int32_t>min(scaled if scaled > lowest else lowest, <float>(8 * GAIN_SCALE))


cdef inline void add_up(
    const uint32_t* first, Py_ssize_t n_terms, Py_ssize_t stride, Py_ssize_t n, uint32_t* out,
    bint afresh,
) noexcept nogil:
    cdef Py_ssize_t term, i
    if afresh:
        memset(out, 0, n * sizeof(uint32_t))
    for term in range(n_terms):
        for i in range(n):
            out[i] += first[term * stride + i]
