# Allocation, checks and small loops that several kernels use. All are inline, so there is no
# module to build.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.module cimport PyImport_AddModule
from libc.math cimport INFINITY, exp
from libc.stdint cimport int64_t, uint8_t


cdef extern from *:
    const double LN2 "0.6931471805599453"  # M_LN2 is not standard C, and Windows lacks it.

cdef struct One:
    char unused

cdef struct Two:
    char unused

cdef struct Many:
    char unused

# A function with an argument of such a type is compiled twice, so that a size can be a constant:
# two categories, or one state at a time.
ctypedef fused Arity:
    Two
    Many

ctypedef fused Width:
    One
    Many


cdef inline Py_ssize_t round_up(Py_ssize_t n, Py_ssize_t step) noexcept nogil:
    return (n + step - 1) // step * step


cdef inline object scratch(Py_ssize_t n, dtype):
    """An array of at least n items, and at least one, that starts on a cache line."""
    np = <object>PyImport_AddModule("numpy")  # A header has no globals.
    cdef Py_ssize_t size = max(n, 1)
    raw = np.empty(size + 64, dtype)
    cdef Py_buffer view
    PyObject_GetBuffer(raw, &view, PyBUF_SIMPLE)
    cdef Py_ssize_t skipped = -<size_t>view.buf % 64 // (view.len // (size + 64))
    PyBuffer_Release(&view)
    return raw[skipped : skipped + size]


cdef inline int expect(bint condition, str message) except -1:
    if not condition:
        raise ValueError(message)
    return 0


cdef inline int expect_shape(str name, const Py_ssize_t* shape, tuple wanted) except -1:
    got = tuple([shape[axis] for axis in range(len(wanted))])
    if got != wanted:
        raise ValueError(f"{name} has shape {got}, not {wanted}")
    return 0


cdef inline int expect_states(
    const int64_t[::1] states, Py_ssize_t n_days, Py_ssize_t K
) except -1:
    cdef Py_ssize_t t
    expect_shape("states", states.shape, (n_days,))
    for t in range(n_days):
        if not 0 <= states[t] < K:
            raise ValueError(f"states[{t}] is {states[t]}, but there are {K} states")
    return 0


cdef inline object checked_sizes(const uint8_t[::1] sizes, Py_ssize_t n, Py_ssize_t B):
    """A copy of the numbers of categories of the first n columns. None means that all have B."""
    result = scratch(n, "uint8")
    cdef uint8_t[::1] out = result
    cdef Py_ssize_t c
    expect(sizes is None or sizes.shape[0] >= n, "a column lacks its size")
    for c in range(n):
        out[c] = <uint8_t>B if sizes is None else sizes[c]
        expect(2 <= out[c] <= B, "a size is outside 2 to n_categories")
    return result


cdef inline float share_of(Py_ssize_t code, Py_ssize_t size) noexcept nogil:
    """A code's share of a prior spread evenly over `size` codes; -1 stands for all of them."""
    return 1 if code < 0 else <float>(code < size) / size


cdef inline void fill(double* values, Py_ssize_t n, double value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        values[i] = value


cdef inline double total_of(const double* values, Py_ssize_t n) noexcept nogil:
    cdef double total = values[0]
    cdef Py_ssize_t i
    for i in range(1, n):
        total += values[i]
    return total


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef double total = x[0] * y[0]
    cdef Py_ssize_t i
    for i in range(1, n):
        total += x[i] * y[i]
    return total


cdef inline double largest_of(const double* values, Py_ssize_t n) noexcept nogil:
    cdef double largest = -INFINITY
    cdef Py_ssize_t i
    for i in range(n):
        largest = max(values[i], largest)
    return largest


cdef inline double normalise(double* values, Py_ssize_t n) noexcept nogil:
    """Scale values to sum to 1, unless all are zero, and return their former sum."""
    cdef double total = total_of(values, n)
    cdef Py_ssize_t i
    if total > 0:
        for i in range(n):
            values[i] /= total
    return total


cdef inline double exp_shifted(const double* logs, Py_ssize_t n, double* out) noexcept nogil:
    """Set out to exp(logs - shift), whose largest entry is 1, and return the shift."""
    cdef double shift = largest_of(logs, n)
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = exp(logs[i] - shift) if logs[i] > -INFINITY else 0
    return shift


cdef inline Py_ssize_t pick(const double* weights, Py_ssize_t n, double uniform) noexcept nogil:
    """Draw an index in proportion to its weight."""
    cdef double target = uniform * total_of(weights, n), below = 0
    cdef Py_ssize_t i, chosen = 0
    for i in range(n - 1):
        below += weights[i]
        chosen += below <= target
    return chosen
