"""The one door to compiled code. Entry points check their arguments, then release the GIL.

In the kernels N is days, M stations, C columns (stations and context), B categories, K states.
"""

cimport cython
from libc.math cimport INFINITY, exp, log, sqrt
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport (
    INT32_MAX,
    INT32_MIN,
    int8_t,
    int32_t,
    int64_t,
    uint8_t,
    uint32_t,
    uint64_t,
)
from libc.string cimport memcmp, memcpy, memmove, memset

import numpy as np

include "_kernels/simd.pxi"
include "_kernels/common.pxi"
include "_kernels/record.pxi"
include "_kernels/tree.pxi"

# The best forest for weighted days.
include "_kernels/planes.pxi"
include "_kernels/pair_counts.pxi"
include "_kernels/state_counts.pxi"
include "_kernels/octet_counts.pxi"
include "_kernels/information.pxi"
include "_kernels/spanning_tree.pxi"
include "_kernels/arborescence.pxi"
include "_kernels/structure.pxi"

# Days under given forests.
include "_kernels/families.pxi"
include "_kernels/tables.pxi"
include "_kernels/messages.pxi"
include "_kernels/emissions.pxi"
include "_kernels/refit.pxi"
include "_kernels/plain_tree.pxi"

# The chain of states.
include "_kernels/forward_backward.pxi"
include "_kernels/log_trellis.pxi"
include "_kernels/viterbi.pxi"
include "_kernels/tilt.pxi"

# Both together.
include "_kernels/sampling.pxi"
include "_kernels/ensemble.pxi"
include "_kernels/forecast.pxi"
include "_kernels/leave_one_out.pxi"

# Reading tables.
include "_kernels/words.pxi"
