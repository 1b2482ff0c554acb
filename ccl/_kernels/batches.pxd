cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from .dispatch cimport BATCH, STRIP

cdef enum:
    WORDS = BATCH // STRIP  # in a row of bits

# What a column has on the days of a batch.
cdef enum:
    COMPLETE = 0
    PATCHY = 1
    ABSENT = 2


cdef struct Batch:
    Py_ssize_t n, n_words  # days, padded to a multiple of 8 with copies of the last
    const uint32_t* evidence_mask  # [column, value, word]: the days on which it may have that value
    const uint8_t* status  # [column]


@cython.final
cdef class Batches:
    cdef readonly Py_ssize_t n_days, n_stations, n_columns, n_categories
    cdef Py_ssize_t n_batches
    cdef const uint32_t[:, :, ::1] lines
    cdef const int64_t[::1] bounds
    cdef const int64_t[::1] first_word
    cdef uint32_t[::1] evidence_mask
    cdef uint8_t[:, ::1] status

    cdef Batch whole(self, Py_ssize_t number) noexcept nogil
    cdef Batch gather(
        self, uint32_t* days, Py_ssize_t n_days, uint32_t* mask, uint8_t* status
    ) noexcept nogil
