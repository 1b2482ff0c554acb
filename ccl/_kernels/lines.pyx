"""The lines of a CSV file, from numbers and a list of words."""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from .common cimport expect

cdef enum:
    LONGEST_NUMBER = 21  # 19 digits, a point and a comma
    BASE = 10000

# Adding this, and taking it away, rounds to the nearest whole number, as `rint` does.
cdef double ROUNDER = 1.5 * 2.0**52
cdef double LARGEST = 1e11

# The four digits of each number below BASE, and how many count in a whole part or in decimals.
cdef uint8_t DIGITS[4 * BASE + 4]
cdef uint8_t N_WHOLE[BASE]
cdef uint8_t N_DECIMALS[BASE]


cdef void fill_tables() noexcept:
    cdef int n, place, rest
    for n in range(BASE):
        rest = n
        for place in range(3, -1, -1):
            DIGITS[4 * n + place] = <uint8_t>(c"0" + rest % 10)
            rest //= 10
        N_WHOLE[n] = 1 + (n >= 10) + (n >= 100) + (n >= 1000)
        N_DECIMALS[n] = 1 + (n % 1000 > 0) + (n % 100 > 0) + (n % 10 > 0)


fill_tables()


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
                    at = write_number(at, cell, True)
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


def join_numbers(
    const uint8_t[:, ::1] labels not None, const double[:, :] numbers not None, bint has_point
):
    """Return lines as an array of bytes: a row of `labels` without its zeros, then of `numbers`.

    Numbers are rounded to four decimals, or cut to whole ones, and NaN is an empty cell.
    """
    cdef Py_ssize_t n_rows = numbers.shape[0], n_columns = numbers.shape[1], row, column
    cdef Py_ssize_t n_bytes = labels.shape[1]
    cdef double number
    cdef int64_t count
    cdef bint is_in_range = True
    expect(labels.shape[0] == n_rows, "labels and numbers have different rows")
    result = np.empty(n_rows * (n_bytes + n_columns * LONGEST_NUMBER + 1) + 1, np.uint8)
    cdef uint8_t[::1] out = result
    cdef uint8_t* at = &out[0]
    with nogil:
        for row in range(n_rows):
            for column in range(n_bytes):
                at[0] = labels[row, column]
                at += at[0] != 0
            for column in range(n_columns):
                number = numbers[row, column]
                if fabs(number) < LARGEST:
                    count = <int64_t>(number * BASE + ROUNDER - ROUNDER)
                    at[0] = c"-"
                    at = write_number(at + (count < 0), -count if count < 0 else count, has_point)
                elif number == number:
                    is_in_range = False
                at[0] = c","
                at += 1
            at -= n_columns > 0
            at[0] = c"\n"
            at += 1
    expect(is_in_range, "a value is infinite, or beyond 1e11; give NaN for a missing one")
    return result[: at - &out[0]]


cdef inline uint8_t* write_number(uint8_t* at, uint64_t count, bint has_point) noexcept nogil:
    """Write a count of ten-thousandths. Wet and dry days take the same branches."""
    cdef uint64_t whole = count // BASE, rest = count % BASE
    if whole < BASE:
        memcpy(at, &DIGITS[4 * whole + 4 - N_WHOLE[whole]], 4)
        at += N_WHOLE[whole]
    else:
        at = write_number(at, whole, False)
        memcpy(at, &DIGITS[4 * (whole % BASE)], 4)
        at += 4
    if not has_point:
        return at
    at[0] = c"."
    memcpy(at + 1, &DIGITS[4 * rest], 4)
    return at + 1 + N_DECIMALS[rest]
