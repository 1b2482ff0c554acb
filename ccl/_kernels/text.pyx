"""The cells of a text table as words and numbers. The loops make strings, so they keep the GIL."""

cimport cython
from cpython.dict cimport PyDict_GetItem
from cpython.list cimport PyList_GetItem, PyList_SetItem
from cpython.long cimport PyLong_AsLong
from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF
from cpython.sequence cimport PySequence_Repeat
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    SLOT_BITS = 12


@cython.final
cdef class Splitter:
    """Splits lines as `str.split` does, but uses a short word's string again, hash and all."""

    cdef uint8_t delimiter
    cdef uint64_t keys[1 << SLOT_BITS]  # a word's bytes after a leading 1
    cdef list words

    def __cinit__(self, uint8_t delimiter):
        self.delimiter, self.words = delimiter, [""] * (1 << SLOT_BITS)

    def split(self, bytes line not None):
        """Return the cells of a line of UTF-8."""
        cdef const char* text = line
        cdef Py_ssize_t size = len(line), n_cells = 1, start = 0, end, cell
        cdef uint64_t key, slot
        for end in range(size):
            n_cells += <uint8_t>text[end] == self.delimiter
        # Under the stable ABI, `*` would make a call for each item, and indexing would box.
        cdef list row = PySequence_Repeat([""], n_cells)
        for cell in range(n_cells):
            key, end = 1, start
            while end < size and <uint8_t>text[end] != self.delimiter:
                key, end = key << 8 | <uint8_t>text[end], end + 1
            if end - start >= 8:
                row[cell] = text[start:end].decode("utf-8")
            elif end > start:
                slot = key * 0x9E3779B97F4A7C15ULL >> (64 - SLOT_BITS)  # Fibonacci hashing
                if self.keys[slot] != key:
                    self.words[slot] = text[start:end].decode("utf-8")
                    self.keys[slot] = key
                word = <object>PyList_GetItem(self.words, slot)
                Py_INCREF(word)
                PyList_SetItem(row, cell, word)
            start = end + 1
        return row


def number_words(list row not None, dict numbers not None):
    """Return each word's number as the bytes of int32s; a new word joins `numbers` as the next."""
    cdef Py_ssize_t n = len(row), i
    cdef int32_t number = 0
    cdef PyObject* word
    cdef PyObject* found
    cdef PyObject* last = NULL
    packed = bytearray(n * sizeof(number))
    cdef char* out = packed
    for i in range(n):
        word = PyList_GetItem(row, i)
        if word != last:  # Gaps and dry days come in runs.
            found = PyDict_GetItem(numbers, <object>word)
            if found == NULL:
                number = numbers[<str?>word] = len(numbers)
            else:
                number = <int32_t>PyLong_AsLong(<object>found)
            last = word
        memcpy(out + i * sizeof(number), &number, sizeof(number))
    return packed
