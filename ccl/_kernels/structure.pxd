cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t

from .counts cimport PairCounter
from .spanning cimport Arborescence


# The variables on one side of a tile. They have a bit plane for each code but 0, then one for
# gaps if there are any, and each plane has a line per strip of 32 variables.
cdef struct Side:
    Py_ssize_t size, n_strips, first_line
    Py_ssize_t n_codes, n_slices
    Py_ssize_t n_kinds  # codes, and the gap if there is one


cdef inline Py_ssize_t line_of(const Side* side, Py_ssize_t kind, Py_ssize_t strip) noexcept nogil:
    return side.first_line + (kind - 1) * side.n_strips + strip


cdef inline bint side_has_gaps(const Side* side) noexcept nogil:
    return side.n_kinds > side.n_codes


cdef struct Tile:
    const Side* side
    Py_ssize_t strip, n_rows


@cython.final
cdef class StructureSearch:
    cdef PairCounter counter
    cdef Arborescence arborescence
    cdef Side today, context
    cdef bint persistent, penalised
    cdef const double[:, ::1] penalty
    cdef int32_t root_gain
    cdef Py_ssize_t batch_size, tile_size
    cdef uint32_t[::1] counts  # [tile in batch, row kind, column kind, row, column]
    cdef uint32_t[::1] row_margins, column_margins
    cdef int32_t[:, ::1] gains
    cdef int32_t[::1] keys
    cdef double per_nat  # the share of the state's weight that one day has
    cdef double pseudocount

    cdef int choose_counter(self, Py_ssize_t K) except -1
    cdef void search(self, const uint8_t* stop, int32_t* parent) noexcept nogil
    cdef void count_tiles(
        self, const Tile* tiles, Py_ssize_t n_tiles, Py_ssize_t column
    ) noexcept nogil
    cdef void score_tile(
        self, Tile tile, Py_ssize_t column, uint32_t* counts, int32_t* parent
    ) noexcept nogil
    cdef void penalise(self, Tile tile, Py_ssize_t column, float* gains) noexcept nogil
    cdef void file_gains(
        self, Tile tile, Py_ssize_t column, const float* gains, int32_t* parent
    ) noexcept nogil
