"""The lines of a CSV file, from numbers and a list of words."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

import numpy as np

from .common cimport expect

cdef enum:
    LONGEST_NUMBER = 21  # 19 digits, a point and a comma


def join_cells(
    const int64_t[:, ::1] cells not None,
    const uint8_t[::1] words not None,
    const int64_t[::1] edges not None,
):
    """Return the lines as an array of bytes.

    A cell of 0 or more is a number of ten-thousandths, written as Python writes that float.
    The cell -1 - i is the word `words[edges[i] : edges[i + 1]]`.
    """
    cdef Py_ssize_t n_rows = cells.shape[0], n_columns = cells.shape[1], row, column, size = 0
    cdef Py_ssize_t n_words = edges.shape[0] - 1, length
    cdef int64_t cell
    cdef bint is_known = True
    expect(n_words >= 0 and edges[0] == 0 and edges[n_words] <= words.shape[0], "bad edges")
    expect(np.all(np.diff(edges) >= 0), "bad edges")
    with nogil:
        for row in range(n_rows):
            for column in range(n_columns):
                cell = cells[row, column]
                if cell < -n_words:
                    is_known = False
                else:
                    size += LONGEST_NUMBER if cell >= 0 else 1 + edges[-cell] - edges[-cell - 1]
    expect(is_known, "a word is unknown")
    result = np.empty(size + n_rows + 1, np.uint8)
    cdef uint8_t[::1] out = result
    cdef uint8_t* at = &out[0]
    with nogil:
        for row in range(n_rows):
            for column in range(n_columns):
                cell = cells[row, column]
                if cell >= 0:
                    at = write_number(at, cell)
                elif edges[-cell] > edges[-cell - 1]:
                    length = edges[-cell] - edges[-cell - 1]
                    memcpy(at, &words[edges[-cell - 1]], length)
                    at += length
                at[0] = c","
                at += 1
            at -= n_columns > 0
            at[0] = c"\n"
            at += 1
    return result[: at - &out[0]]


cdef inline uint8_t* write_number(uint8_t* at, int64_t ten_thousandths) noexcept nogil:
    cdef int64_t whole = ten_thousandths // 10000, power = 1
    cdef int rest = <int>(ten_thousandths - 10000 * whole)
    if whole < 10:
        at[0] = <uint8_t>(c"0" + whole)
        at += 1
    else:
        while 10 * power <= whole:
            power *= 10
        while power:
            at[0] = <uint8_t>(c"0" + whole // power % 10)
            at, power = at + 1, power // 10
    at[0] = c"."
    while True:  # At least one decimal, and no zero after the last that counts.
        at += 1
        at[0] = <uint8_t>(c"0" + rest // 1000)
        rest = rest % 1000 * 10
        if not rest:
            return at + 1
