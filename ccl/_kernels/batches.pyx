"""Days in batches, such as seasons, with a row of bits for each station and value."""

cimport cython
from libc.stdint cimport INT32_MAX, int64_t, uint8_t, uint32_t

import numpy as np

from .common cimport expect, round_up
from .dispatch cimport BATCH, MOST_BATCHED, OCTET, STRIP, simd

LONGEST_BATCH, MOST_BATCHED_CATEGORIES = BATCH, MOST_BATCHED


@cython.final
cdef class Batches:
    """Threads may share it.

    Parameters
    ----------
    lines : uint32 [value, strip, day]
        A bit for each station that has this value or is missing; the context's strips follow.
    n_stations, n_context : int
    bounds : int64 [batch + 1]
    """

    def __cinit__(
        self, const uint32_t[:, :, ::1] lines not None, Py_ssize_t n_stations,
        Py_ssize_t n_context, const int64_t[::1] bounds not None,
    ):
        cdef Py_ssize_t B = lines.shape[0], C = n_stations + n_context, number, t
        expect(2 <= B <= MOST_BATCHED and lines.shape[2] < INT32_MAX, "too many values or days")
        expect(0 < n_stations <= C < INT32_MAX // 2, "a size is impossible")
        strips = (round_up(n_stations, STRIP) + round_up(n_context, STRIP)) // STRIP
        expect(lines.shape[1] == strips, "lines does not match the columns")
        self.bounds, sizes = np.array(bounds), np.diff(bounds)
        expect(len(sizes) and bounds[0] == 0 and sizes.sum() == lines.shape[2], "bad bounds")
        expect(0 < sizes.min() and sizes.max() <= BATCH, "a batch is empty or too long")
        self.n_batches, self.n_days = len(sizes), lines.shape[2]
        # Eight strips go side by side: [value, octet, (day, lane)].
        padded = np.zeros((B, round_up(strips, OCTET), self.n_days), np.uint32)
        padded[:, :strips] = lines
        swapped = padded.reshape(B, -1, OCTET, self.n_days).swapaxes(2, 3)
        self.lines = np.ascontiguousarray(swapped).reshape(B, -1, self.n_days * OCTET)
        self.n_stations, self.n_columns, self.n_categories = n_stations, C, B
        self.first_word = np.append(0, np.cumsum(-(-sizes // STRIP) * C * B))
        self.evidence_mask = np.empty(self.first_word[self.n_batches], np.uint32)
        self.status = np.empty((self.n_batches, C), np.uint8)
        cdef uint32_t days[BATCH]
        with nogil:
            for number in range(self.n_batches):
                for t in range(self.bounds[number], self.bounds[number + 1]):
                    days[t - self.bounds[number]] = <uint32_t>t
                self.gather(
                    days, self.bounds[number + 1] - self.bounds[number],
                    &self.evidence_mask[self.first_word[number]], &self.status[number, 0])

    cdef Batch whole(self, Py_ssize_t number) noexcept nogil:
        cdef Py_ssize_t n = self.bounds[number + 1] - self.bounds[number]
        return Batch(
            round_up(n, 8), round_up(n, STRIP) // STRIP,
            &self.evidence_mask[self.first_word[number]], &self.status[number, 0])

    cdef Batch gather(
        self, uint32_t* days, Py_ssize_t n_days, uint32_t* mask, uint8_t* status
    ) noexcept nogil:
        """Lay out some days as a batch, in the memory given. `days` has room for padding."""
        cdef Py_ssize_t B = self.n_categories, M = self.n_stations, C = self.n_columns
        cdef Py_ssize_t n_words = round_up(n_days, STRIP) // STRIP, step = B * n_words
        cdef Py_ssize_t n_today = round_up(M, STRIP) // STRIP
        cdef Py_ssize_t octet, lane, strip, b, w, i, first, size
        cdef const uint32_t* word
        cdef uint32_t* out
        cdef uint32_t transposed[MOST_BATCHED * WORDS * STRIP * OCTET]  # [b, word, station, lane]
        cdef uint32_t some[STRIP * OCTET]
        cdef uint32_t every[STRIP * OCTET]
        for i in range(n_days, n_words * STRIP):
            days[i] = days[n_days - 1]
        for octet in range(self.lines.shape[1]):
            for b in range(B):
                for w in range(n_words):
                    simd.transpose_days(
                        &self.lines[b, octet, 0], days + w * STRIP,
                        transposed + (b * n_words + w) * STRIP * OCTET)
            for i in range(STRIP * OCTET):
                some[i], every[i] = 0, 0xFFFFFFFFU
            for w in range(n_words):  # Only a gap may have two values.
                word = transposed + w * STRIP * OCTET
                for i in range(STRIP * OCTET):
                    some[i] |= word[i] & word[n_words * STRIP * OCTET + i]
                    every[i] &= word[i] & word[n_words * STRIP * OCTET + i]
            for lane in range(OCTET):
                strip = octet * OCTET + lane
                first = strip * STRIP if strip < n_today else M + (strip - n_today) * STRIP
                size = min(<Py_ssize_t>STRIP, (M if strip < n_today else C) - first)
                if size > 0:
                    for w in range(step):
                        word, out = transposed + w * STRIP * OCTET + lane, mask + first * step + w
                        for i in range(size):
                            out[i * step] = word[i * OCTET]
                for i in range(size):
                    status[first + i] = (
                        (some[i * OCTET + lane] != 0) + (not ~every[i * OCTET + lane]))
        return Batch(round_up(n_days, 8), n_words, mask, status)
