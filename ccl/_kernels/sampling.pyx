"""Running a model forward: simulation and exact forecasts."""

cimport cython
from libc.stdint cimport INT64_MAX, int8_t, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

import numpy as np

from .common cimport Arity, Many, Two, exp_shifted, expect, expect_shape, expect_states, fill, pick
from .dispatch cimport simd
from .markov cimport log_times_matrix, log_update, offset_row
from .panel cimport Tree


# Drawing states and readings. The random numbers come from NumPy.

cdef enum:
    PAGE = 64  # days whose exponentials are taken together


def draw_states(
    const double[:, ::1] starts not None,
    const double[:, ::1] transitions not None,
    const double[:, :, ::1] covariates,
    const double[:, ::1] coefficients,
    const double[:, ::1] uniforms not None,
):
    """Return states[sequence, day]. `starts` and `covariates` have one entry, or one each.

    A day's covariates @ coefficients[covariate, state] offset the log odds of entering each state.
    `starts` is the first day's distribution, its offsets included.
    """
    cdef Py_ssize_t K = starts.shape[1], n = uniforms.shape[0], T = uniforms.shape[1], s, t, k
    expect(K > 0 and starts.shape[0] in (1, n), "starts needs one row, or one per sequence")
    expect_shape("transitions", transitions.shape, (K, K))
    cdef bint has_offsets = covariates is not None
    if has_offsets:
        expect(coefficients is not None and coefficients.shape[1] == K, "a state lacks its offset")
        expect_shape("covariates", covariates.shape, (starts.shape[0], T, coefficients.shape[0]))
    result = np.empty((n, T), np.int64)
    cdef int64_t[:, ::1] states = result
    cdef double[::1] work = np.empty(K)
    cdef double[:, :, ::1] page = np.empty((2, PAGE, K))  # offsets, and their exponentials
    cdef const double* row
    cdef double total
    with nogil:
        for s in range(n):
            for t in range(T):
                row = &transitions[states[s, t - 1], 0] if t else &starts[s % starts.shape[0], 0]
                if has_offsets and t % PAGE == 0:
                    fill_page(covariates[s % starts.shape[0], t : t + PAGE], coefficients, page)
                if t and has_offsets:
                    total = 0
                    for k in range(K):
                        work[k] = row[k] * page[1, t % PAGE, k]
                        total += work[k]
                    if not total > 1e-200:  # The largest offset is to a state out of reach.
                        offset_row(row, &page[0, t % PAGE, 0], K, &work[0])
                    row = &work[0]
                states[s, t] = pick(row, K, uniforms[s, t])
    return result


cdef void fill_page(
    const double[:, ::1] covariates, const double[:, ::1] coefficients, double[:, :, ::1] page
) noexcept nogil:
    cdef Py_ssize_t K = page.shape[2], t, f, k
    cdef double* offsets
    cdef double most
    for t in range(covariates.shape[0]):
        offsets = &page[0, t, 0]
        fill(offsets, K, 0)
        for f in range(covariates.shape[1]):
            for k in range(K):
                offsets[k] += covariates[t, f] * coefficients[f, k]
        most = offsets[0]
        for k in range(K):
            most = max(most, offsets[k])
        for k in range(K):
            page[1, t, k] = offsets[k] - most
    simd.exp_or_zero(&page[1, 0, 0], covariates.shape[0] * K, -700)


@cython.final
cdef class Sampler:
    """Draws days from a stack of forests, parents first."""

    cdef Py_ssize_t K, M, C, B, S
    cdef int32_t[:, ::1] station, source  # [state, step]; a root's source is column C
    cdef int64_t[:, :, ::1] thresholds  # [state, step, (own, parent's value, value)], out of 2**32
    cdef uint8_t[::1] values  # [column]: today, the context, and a constant B

    def __cinit__(
        self,
        const int32_t[:, ::1] parent not None,
        const double[:, :, :, :, ::1] table not None,
        Py_ssize_t n_columns,
    ):
        cdef Tree tree = Tree(table.shape[1], n_columns, table.shape[4], table.shape[2])
        cdef Py_ssize_t k, step, v, i
        cdef const double* entries
        cdef double below = 0
        tree.check(parent, table.shape)
        self.K, self.M, self.C, self.B, self.S = parent.shape[0], tree.M, tree.C, tree.B, tree.S
        self.station, self.source = np.empty((2, self.K, self.M), np.int32)
        self.thresholds = np.empty((self.K, self.M, tree.table_size), np.int64)
        self.values = np.full(self.C + 1, self.B, np.uint8)
        for k in range(self.K):
            tree.load(&parent[k, 0])
            for step in range(self.M):
                v = self.station[k, step] = tree.order[step]
                self.source[k, step] = parent[k, v] if parent[k, v] >= 0 else <int32_t>self.C
                entries = &table[k, v, 0, 0, 0]
                for i in range(tree.table_size):
                    expect(0 <= entries[i] <= 2, "table holds something other than probabilities")
                    below = entries[i] + (below if i % self.B else 0)
                    self.thresholds[k, step, i] = <int64_t>(below * 4294967296.0 + 0.5)
                # A row may sum to a little under 1. The rest goes to its last possible value.
                for i in range(tree.table_size - 1, 0, -1):
                    if not entries[i] and i % self.B and (
                        (i + 1) % self.B == 0 or self.thresholds[k, step, i] == INT64_MAX
                    ):
                        self.thresholds[k, step, i - 1] = INT64_MAX

    def draw(
        self,
        const int64_t[::1] states not None,
        const uint32_t[:, ::1] noise not None,
        const int8_t[:, ::1] context,
        const uint8_t[::1] firsts,
        int8_t[:, ::1] out not None,
    ):
        """Draw out[day, station].

        `context` has a row per day. With `firsts` it is one row, the day before each sequence,
        and other days follow the day drawn last, also from one call to the next.
        """
        cdef Py_ssize_t N = out.shape[0], M = self.M, t
        cdef bint lagged = firsts is not None
        expect_states(states, N, self.K)
        expect_shape("out", out.shape, (N, M))
        expect_shape("noise", noise.shape, (N, M))
        if self.C > M:
            expect(context is not None, "the forests need a context")
            expect_shape("context", context.shape, (1 if lagged else N, self.C - M))
            expect(not lagged or (firsts.shape[0] == N and self.C == 2 * M), "firsts does not fit")
        with nogil:
            for t in range(N):
                if self.C > M and (not lagged or firsts[t]):
                    self.set_context(&context[0 if lagged else t, 0])
                elif self.C > M:
                    self.advance()
                self.draw_day(states[t], &noise[t, 0], &out[t, 0])

    cdef void set_context(self, const int8_t* context) noexcept nogil:
        cdef Py_ssize_t c
        for c in range(self.C - self.M):
            self.values[self.M + c] = min(<uint8_t>context[c], <uint8_t>self.B)

    cdef inline void advance(self) noexcept nogil:
        memcpy(&self.values[self.M], &self.values[0], self.M)

    cdef void draw_day(self, Py_ssize_t k, const uint32_t* noise, int8_t* out) noexcept nogil:
        if self.B == 2:
            draw_stations(<Two*>NULL, self, k, noise)
        else:
            draw_stations(<Many*>NULL, self, k, noise)
        memcpy(out, &self.values[0], self.M)


cdef void draw_stations(
    Arity* _arity, Sampler self, Py_ssize_t k, const uint32_t* noise
) noexcept nogil:
    cdef Py_ssize_t B = 2 if Arity is Two else self.B
    cdef Py_ssize_t M = self.M, size = self.thresholds.shape[2], step, row, b, value
    cdef bint persistent = self.S > 1
    cdef const int32_t* station = &self.station[k, 0]
    cdef const int32_t* source = &self.source[k, 0]
    cdef const int64_t* thresholds = &self.thresholds[k, 0, 0]
    cdef uint8_t* values = &self.values[0]
    for step in range(M):
        row, value = values[source[step]], 0
        if persistent:
            row += values[M + station[step]] * (B + 1)
        for b in range(B - 1):
            value += <int64_t>noise[step] >= thresholds[step * size + row * B + b]
        values[station[step]] = <uint8_t>value


# Simulating an ensemble: each day comes from one member, and all members filter on it.

def draw_ensemble(
    Sampler sampler not None,
    const double[:, :, :, :, ::1] log_table not None,
    const int64_t[::1] sizes not None,
    const double[::1] transitions not None,
    const double[::1] log_start not None,
    const double[:, ::1] logit_offsets,
    const int8_t[::1] yesterday not None,
    const double[:, ::1] uniforms not None,
    const uint32_t[:, ::1] noise not None,
    int8_t[:, ::1] out not None,
):
    """Draw one sequence into out[day, station].

    `sampler`, `log_table`, `log_start` and `logit_offsets[day]` list the states of all members in
    turn; `sizes` says how many each has, and `transitions` holds their matrices end to end.
    `log_start` includes the first day's offsets. `uniforms[day]` picks a member, then a state.
    """
    cdef Py_ssize_t K = sampler.K, M = sampler.M, B = sampler.B, T = out.shape[0]
    cdef Py_ssize_t n_members = sizes.shape[0], t, m, k, size
    counts = np.asarray(sizes)
    expect(n_members > 0 and 0 < counts.min() <= counts.max() <= K == counts.sum(), "bad sizes")
    expect(sampler.C == 2 * M == 2 * yesterday.shape[0], "the sampler needs yesterdays")
    expect_shape("log_table", log_table.shape, (K, M, sampler.S, B + 1, B))
    expect_shape("transitions", transitions.shape, (int(counts @ counts),))
    expect_shape("log_start", log_start.shape, (K,))
    expect_shape("uniforms", uniforms.shape, (T, 2))
    expect_shape("noise", noise.shape, (T, M))
    expect_shape("out", out.shape, (T, M))
    cdef bint has_offsets = logit_offsets is not None
    if has_offsets:
        expect_shape("logit_offsets", logit_offsets.shape, (T, K))
    cdef int64_t[::1] first = np.cumsum(counts) - counts
    cdef int64_t[::1] first_entry = np.cumsum(counts**2) - counts**2
    cdef double[::1] predicted = np.array(log_start), filtered = np.empty(K)
    cdef double[::1] emissions = np.empty(K), work = np.empty(K)
    cdef double[::1] matrix = np.empty(counts.max() ** 2)
    cdef const double* rows
    with nogil:
        sampler.set_context(&yesterday[0])
        for t in range(T):
            m = <Py_ssize_t>min(uniforms[t, 0] * n_members if uniforms[t, 0] > 0 else 0,
                                n_members - 1.0)
            exp_shifted(&predicted[first[m]], sizes[m], &work[0])
            k = first[m] + pick(&work[0], sizes[m], uniforms[t, 1])
            sampler.draw_day(k, &noise[t, 0], &out[t, 0])
            if t == T - 1:
                break
            for k in range(K):
                emissions[k] = log_emission_of_draw(sampler, k, &log_table[k, 0, 0, 0, 0])
                filtered[k] = predicted[k]
            for m in range(n_members):
                size, rows = sizes[m], &transitions[first_entry[m]]
                if has_offsets:
                    for k in range(size):
                        offset_row(
                            rows + k * size, &logit_offsets[t + 1, first[m]], size,
                            &matrix[k * size])
                    rows = &matrix[0]
                log_update(&filtered[first[m]], &emissions[first[m]], 1, size, &work[0])
                log_times_matrix(&filtered[first[m]], rows, size, &work[0], &predicted[first[m]])
            sampler.advance()


cdef double log_emission_of_draw(
    Sampler sampler, Py_ssize_t k, const double* log_tables
) noexcept nogil:
    cdef Py_ssize_t M = sampler.M, B = sampler.B, S = sampler.S, step, v, own
    cdef const uint8_t* values = &sampler.values[0]
    cdef double total = 0
    for step in range(M):
        v = sampler.station[k, step]
        own = values[M + v] if S > 1 else 0
        total += log_tables[
            ((v * S + own) * (B + 1) + values[sampler.source[k, step]]) * B + values[v]]
    return total


# Exact forecasts. A station has one chain of ancestors, so it is enough to carry forward the
# joint distribution of the state and one station.

def forecast(
    const int32_t[:, ::1] parent not None,
    const double[:, :, :, :, ::1] table not None,
    const double[::1] start not None,
    const double[:, ::1] transitions not None,
    const double[:, ::1] logit_offsets,
    const int8_t[::1] yesterday not None,
    Py_ssize_t n_days,
):
    """Return P(value) as [day, station, value]; `start` is the first day's state distribution."""
    cdef Py_ssize_t K = parent.shape[0], M = table.shape[1], B = table.shape[4]
    cdef Tree tree = Tree(M, 2 * M, B, 1)
    tree.check(parent, table.shape)
    expect_shape("start", start.shape, (K,))
    expect_shape("transitions", transitions.shape, (K, K))
    expect_shape("yesterday", yesterday.shape, (M,))
    cdef bint has_offsets = logit_offsets is not None
    if has_offsets:
        expect_shape("logit_offsets", logit_offsets.shape, (n_days, K))
    result = np.zeros((n_days, M, B))
    cdef double[:, :, ::1] out = result
    # P(today's state, a column's value). Column 2 M is a root's parent, which is always unknown.
    cdef double[:, :, ::1] joint = np.zeros((K, 2 * M + 1, B + 1))
    cdef double[:, ::1] rows = np.array(transitions)
    cdef double[::1] state = np.array(start)
    cdef Py_ssize_t t, j, k, i, u, v, a, b
    with nogil:
        for k in range(K):
            joint[k, 2 * M, B] = start[k]
            for u in range(M):
                joint[k, M + u, min(<Py_ssize_t><uint8_t>yesterday[u], B)] = start[k]
        for t in range(n_days):
            if t and has_offsets:
                for j in range(K):
                    offset_row(&transitions[j, 0], &logit_offsets[t, 0], K, &rows[j, 0])
            if t:
                for k in range(K):
                    fill(&joint[k, M, 0], (M + 1) * (B + 1), 0)
                    for j in range(K):
                        joint[k, 2 * M, B] += state[j] * rows[j, k]
                        for u in range(M):
                            for a in range(B):
                                joint[k, M + u, a] += joint[j, u, a] * rows[j, k]
            for k in range(K):
                state[k] = joint[k, 2 * M, B]
                tree.load(&parent[k, 0])
                for i in range(M):
                    v = tree.order[i]
                    u = parent[k, v] if parent[k, v] >= 0 else 2 * M
                    for b in range(B):
                        joint[k, v, b] = 0
                        for a in range(B + 1):
                            joint[k, v, b] += joint[k, u, a] * table[k, v, 0, a, b]
                        out[t, v, b] += joint[k, v, b]
    return result
