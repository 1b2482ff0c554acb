"""Sums over stations by table lookup: log emissions, and the exact counts behind the tables.

A station's family is the station with its parents. The values of a few consecutive families on one
day are the digits of a number below 256, so one lookup serves the whole group. Families come depth
first, so a parent is usually a digit already. States that share a forest share those numbers too,
and a cell then holds a value for each of eight states. A family with too many values for a byte is
taken alone, day by day.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memcmp, memcpy, memset

import numpy as np

from .common cimport Many, One, Width, expect, fill, round_up, scratch
from .dispatch cimport BUNDLE, CELLS, OCTET, PAGE, TABLE, simd
from .panel cimport Panel, Tree

cdef enum:
    MAX_DIGITS = 8


@cython.final
cdef class FamilyIndex:
    def __cinit__(self, Panel panel not None, Tree tree not None, Py_ssize_t n_kept):
        expect(0 < n_kept <= 256, "n_kept must be from 1 to 256")
        expect(
            (panel.n_stations, panel.n_columns, panel.n_categories) == (tree.M, tree.C, tree.B),
            "the panel and the forest differ in size")
        cdef Py_ssize_t radix = tree.B + (panel.n_gaps > 0)
        cdef Py_ssize_t largest = radix * (tree.B + 1) * (radix if tree.S > 1 else 1)
        cdef Py_ssize_t per_group = 1, size = largest
        while size * largest <= CELLS:
            per_group, size = per_group + 1, size * largest
        cdef Py_ssize_t most_groups = round_up(tree.M // per_group + 1, BUNDLE)
        self.panel, self.tree = panel, tree
        self.n_pages = round_up(panel.n_days, PAGE) // PAGE
        self.indexed, self.stations, self.n_cells = np.full((3, tree.M), -2, np.int32)
        self.place, self.parent_place = np.empty((2, tree.M), np.int32)
        self.first_of_group = np.empty(most_groups + 1, np.int32)
        size = most_groups * self.n_pages * PAGE
        self.index = scratch(n_kept * size, np.uint8).reshape(n_kept, size)
        self.kept = np.full((n_kept, tree.M), -2, np.int32)
        self.days = scratch(panel.n_days + 1, np.uint32)

    cdef Py_ssize_t states_at_once(self, const int32_t[:, ::1] parent) except -1:
        """Return 1, or an octet if the states share a forest, and make room for so many."""
        cdef Py_ssize_t K = parent.shape[0], M = parent.shape[1]
        cdef bint shared = K > 1 and not memcmp(
            &parent[0, 0], &parent[1, 0], (K - 1) * M * sizeof(int32_t))
        cdef Py_ssize_t width = OCTET if shared else 1
        if width > (self.cells.shape[0] // (BUNDLE * TABLE) if self.width else 0):
            self.cells = scratch(BUNDLE * TABLE * width, np.float64)
            self.by_day = scratch(self.panel.n_days * OCTET * shared, np.float64)
        self.width = width
        return width

    cdef inline uint8_t* index_of(self, Py_ssize_t bundle) noexcept nogil:
        return &self.index[self.current, bundle * self.n_pages * BUNDLE * PAGE]

    cdef inline Py_ssize_t groups_in(self, Py_ssize_t bundle) noexcept nogil:
        return min(<Py_ssize_t>BUNDLE, self.n_groups - bundle * BUNDLE)

    cdef void update(self) noexcept nogil:
        """Group the families of the tree's forest, and number each day."""
        cdef Py_ssize_t M = self.tree.M, v, i, n_alone = 0, size = 1, own, parent, radix
        cdef int32_t* place = &self.place[0]
        cdef bint is_shared
        if not memcmp(&self.indexed[0], &self.tree.parent[0], M * sizeof(int32_t)):
            return
        memcpy(&self.indexed[0], &self.tree.parent[0], M * sizeof(int32_t))
        self.find_index()
        memset(place, 0, M * sizeof(int32_t))
        self.tree.go_depth_first()
        self.n_grouped = self.n_groups = self.first_of_group[0] = 0
        for i in range(M):
            v = self.tree.depth_first[i]
            parent = self.tree.parent[v]
            own = self.panel.radix[v] * (self.panel.radix[M + v] if self.tree.S > 1 else 1)
            radix = self.panel.radix[parent] if parent >= 0 else 1
            if own * radix > CELLS:
                n_alone += 1
                self.stations[M - n_alone] = <int32_t>v
                continue
            is_shared = self.tree.follows_station(v) and place[parent]
            if size * own * (1 if is_shared else radix) > CELLS:
                self.close_group()
                size, is_shared = 1, False
            self.parent_place[v] = place[parent] if is_shared else 0
            self.n_cells[v] = <int32_t>(own if is_shared else own * radix)
            place[v] = <int32_t>size
            if self.tree.follows_station(v) and not is_shared:
                place[parent] = <int32_t>(size * self.panel.radix[v])
            size *= self.n_cells[v]
            self.stations[self.n_grouped] = <int32_t>v
            self.n_grouped += 1
        if self.n_grouped:
            self.close_group()
        self.n_bundles = round_up(self.n_groups, BUNDLE) // BUNDLE

    cdef void find_index(self) noexcept nogil:
        """Turn to the index that is kept for the tree's forest, or else give it the oldest."""
        cdef Py_ssize_t size = self.tree.M * sizeof(int32_t), i
        for i in range(self.kept.shape[0]):
            if not memcmp(&self.kept[i, 0], &self.tree.parent[0], size):
                self.current, self.is_numbered = i, True
                return
        self.current, self.is_numbered = self.oldest, False
        self.oldest = (self.oldest + 1) % self.kept.shape[0]
        memcpy(&self.kept[self.current, 0], &self.tree.parent[0], size)

    cdef void close_group(self) noexcept nogil:
        cdef Py_ssize_t i, v
        self.first_of_group[self.n_groups + 1] = <int32_t>self.n_grouped
        for i in range(self.first_of_group[self.n_groups], self.n_grouped):
            v = self.stations[i]
            self.place[v] = 0
            if self.tree.follows_station(v):
                self.place[self.tree.parent[v]] = 0
        if not self.is_numbered:
            self.number_days(self.n_groups)
        self.n_groups += 1

    cdef void number_days(self, Py_ssize_t group) noexcept nogil:
        cdef const uint8_t* columns[MAX_DIGITS]
        cdef uint8_t radices[MAX_DIGITS]
        cdef Py_ssize_t members[3]
        cdef Py_ssize_t i, v, m, n = 0
        for i in range(self.first_of_group[group + 1] - 1, self.first_of_group[group] - 1, -1):
            v = self.stations[i]
            members[0] = self.tree.M + v if self.tree.S > 1 else -1
            members[1], members[2] = -1 if self.parent_place[v] else self.tree.parent[v], v
            for m in range(3):
                if members[m] >= 0:
                    columns[n] = self.panel.column(members[m])
                    radices[n] = self.panel.radix[members[m]]
                    n += 1
        simd.number_days(
            columns, radices, n, self.n_pages,
            self.index_of(group // BUNDLE) + group % BUNDLE * PAGE)

    cdef inline Py_ssize_t entry(
        self, Py_ssize_t v, Py_ssize_t own, Py_ssize_t a, Py_ssize_t b, bint whole
    ) noexcept nogil:
        """Locate a table entry; -1 if v is missing or, with `whole`, its same-day parent is."""
        cdef Py_ssize_t B = self.tree.B
        if b == B or (whole and a == B and self.tree.follows_station(v)):
            return -1
        return v * self.tree.table_size + (own * (B + 1) + a) * B + b

    cdef void list_entries(self, Py_ssize_t v, bint whole, Py_ssize_t* entries) noexcept nogil:
        """Locate the table entry of each of a family's cells."""
        cdef Py_ssize_t parent = self.tree.parent[v], B = self.tree.B, own, a, b, n = 0
        cdef Py_ssize_t last_row = self.panel.radix[parent] - 1 if parent >= 0 else B
        for own in range(self.panel.radix[self.tree.M + v] if self.tree.S > 1 else 1):
            for a in range(0 if parent >= 0 else B, last_row + 1):
                for b in range(self.panel.radix[v]):
                    entries[n] = self.entry(v, own, a, b, whole)
                    n += 1

    cdef inline Py_ssize_t entry_on(self, Py_ssize_t v, Py_ssize_t t, bint whole) noexcept nogil:
        cdef Py_ssize_t parent = self.tree.parent[v]
        cdef Py_ssize_t own = self.panel.columns[self.tree.M + v, t] if self.tree.S > 1 else 0
        cdef Py_ssize_t a = self.panel.columns[parent, t] if parent >= 0 else self.tree.B
        return self.entry(v, own, a, self.panel.columns[v, t], whole)

    cdef void sum_logs(self, const double* log_tables, Py_ssize_t K, double* out) noexcept nogil:
        """Set out[K, N] to the sum of the log tables of the families that have no gap."""
        cdef Py_ssize_t N = self.panel.n_days, W = self.width, bundle, group, k, t, i, entry
        cdef Py_ssize_t per_state = self.tree.M * self.tree.table_size
        cdef double* totals = &self.by_day[0] if W > 1 else out
        self.update()
        memset(totals, 0, N * W * sizeof(double))
        for bundle in range(self.n_bundles):
            for group in range(bundle * BUNDLE, bundle * BUNDLE + self.groups_in(bundle)):
                if W > 1:
                    tabulate_group(<Many*>NULL, self, group, log_tables, K)
                else:
                    tabulate_group(<One*>NULL, self, group, log_tables, K)
            simd.gather(self.index_of(bundle), self.groups_in(bundle), &self.cells[0], N, W, totals)
        if W > 1:
            for t in range(N):
                for k in range(K):
                    out[k * N + t] = totals[t * OCTET + k]
        for i in range(self.n_grouped, self.tree.M):
            for t in range(N):
                entry = self.entry_on(self.stations[i], t, True)
                for k in range(K if entry >= 0 else 0):
                    out[k * N + t] += log_tables[k * per_state + entry]

    cdef void count(
        self, const double* weights, Py_ssize_t K, double negligible, double* counts
    ) noexcept nogil:
        """Add weights[K, N] to the counts of the observed stations' table entries."""
        cdef Py_ssize_t N = self.panel.n_days, W = self.width, bundle, group, k, t, i, entry
        cdef Py_ssize_t per_state = self.tree.M * self.tree.table_size
        # Where most days matter, a list of them would cost more than it saved.
        cdef bint every_day = W == 1 and 4 * simd.count_above(weights, N, negligible) > 3 * N
        cdef Py_ssize_t n_listed = N if every_day else self.list_days(weights, K, negligible)
        cdef const uint32_t* days = NULL if every_day else &self.days[0]
        cdef const double* by_day = <const double*>&self.by_day[0] if W > 1 else weights
        self.update()
        for bundle in range(self.n_bundles):
            memset(&self.cells[0], 0, self.groups_in(bundle) * TABLE * W * sizeof(double))
            simd.scatter(
                self.index_of(bundle), self.groups_in(bundle), days, n_listed, by_day, W,
                &self.cells[0])
            for group in range(bundle * BUNDLE, bundle * BUNDLE + self.groups_in(bundle)):
                if W > 1:
                    fold_group(<Many*>NULL, self, group, K, counts)
                else:
                    fold_group(<One*>NULL, self, group, K, counts)
        for i in range(self.n_grouped, self.tree.M):
            for t in range(N):
                entry = self.entry_on(self.stations[i], t, False)
                for k in range(K if entry >= 0 else 0):
                    counts[k * per_state + entry] += weights[k * N + t]

    cdef Py_ssize_t list_days(
        self, const double* weights, Py_ssize_t K, double negligible
    ) noexcept nogil:
        """List the days that matter. An octet of states needs its weights side by side."""
        cdef Py_ssize_t N = self.panel.n_days, t, k, n = 0
        cdef double* octets = &self.by_day[0]
        cdef uint32_t* days = &self.days[0]
        cdef double weight, total
        if self.width == 1:
            for t in range(N):
                days[n] = <uint32_t>t
                n += weights[t] > negligible
            return n
        memset(octets, 0, N * OCTET * sizeof(double))
        for t in range(N):
            days[n], total = <uint32_t>t, 0
            for k in range(K):
                weight = weights[k * N + t] if weights[k * N + t] > negligible else 0
                octets[t * OCTET + k] = weight
                total += weight
            n += total > 0
        return n


# How a group's earlier cells divide by the value of a parent that is one of their digits: into
# `count` runs of `length` cells for each of its `radix` values. Otherwise they are one run.
cdef struct Runs:
    Py_ssize_t radix, count, length, n_values


cdef inline Runs runs_of(FamilyIndex self, Py_ssize_t v, Py_ssize_t n_cells) noexcept nogil:
    cdef Py_ssize_t place = self.parent_place[v], radix
    if not place:
        return Runs(1, 1, n_cells, self.panel.radix[v])
    radix = self.panel.radix[self.tree.parent[v]]
    return Runs(radix, <uint32_t>n_cells // <uint32_t>(place * radix), place, self.panel.radix[v])


cdef inline Py_ssize_t cell_of(const Runs* runs, Py_ssize_t cell, Py_ssize_t a) noexcept nogil:
    """Put the parent's value between a cell's own yesterday and its value."""
    cdef Py_ssize_t own = 0 if cell < runs.n_values else <uint32_t>cell // <uint32_t>runs.n_values
    return cell + (own * (runs.radix - 1) + a) * runs.n_values


cdef void tabulate_group(
    Width* _width, FamilyIndex self, Py_ssize_t group, const double* log_tables, Py_ssize_t K
) noexcept nogil:
    """Set a group's cells to every sum of one entry from each of its families."""
    cdef Py_ssize_t W = 1 if Width is One else OCTET
    cdef Py_ssize_t per_state = self.tree.M * self.tree.table_size, n = W, member, v, cell, i, k
    cdef Py_ssize_t a, run, begin, entry
    cdef Runs runs
    cdef Py_ssize_t entries[CELLS]
    cdef double terms[OCTET]
    cdef double sums[OCTET]
    cdef double* cells = &self.cells[group % BUNDLE * TABLE * W]
    fill(cells, W, 0)
    for member in range(self.first_of_group[group], self.first_of_group[group + 1]):
        v = self.stations[member]
        self.list_entries(v, True, entries)
        runs = runs_of(self, v, n // W)
        for cell in range(self.n_cells[v] - 1, -1, -1):
            for a in range(runs.radix):
                entry = entries[cell_of(&runs, cell, a)]
                fill(terms, W, 0)
                for k in range(min(K, W) if entry >= 0 else 0):
                    terms[k] = log_tables[k * per_state + entry]
                for run in range(runs.count):
                    begin = (run * runs.radix + a) * runs.length
                    for i in range(begin, begin + runs.length):
                        for k in range(W):
                            sums[k] = cells[i * W + k] + terms[k]
                        for k in range(W):
                            cells[cell * n + i * W + k] = sums[k]
        n *= self.n_cells[v]


cdef void fold_group(
    Width* _width, FamilyIndex self, Py_ssize_t group, Py_ssize_t K, double* counts
) noexcept nogil:
    """Sum a group's histogram down to each family's own, last family first."""
    cdef Py_ssize_t W = 1 if Width is One else OCTET
    cdef Py_ssize_t per_state = self.tree.M * self.tree.table_size, n = W, member, v, cell, i, k
    cdef Py_ssize_t first = self.first_of_group[group], last = self.first_of_group[group + 1]
    cdef Py_ssize_t a, run, begin, entry
    cdef Runs runs
    cdef Py_ssize_t entries[CELLS]
    cdef double totals[OCTET]
    cdef double* cells = &self.cells[group % BUNDLE * TABLE * W]
    for member in range(first, last):
        n *= self.n_cells[self.stations[member]]
    for member in range(last - 1, first - 1, -1):
        v = self.stations[member]
        n //= self.n_cells[v]
        self.list_entries(v, False, entries)
        runs = runs_of(self, v, n // W)
        for cell in range(self.n_cells[v]):
            for a in range(runs.radix):
                entry = entries[cell_of(&runs, cell, a)]
                fill(totals, W, 0)
                for run in range(runs.count):
                    begin = (run * runs.radix + a) * runs.length
                    for i in range(begin, begin + runs.length):
                        for k in range(W):
                            totals[k] += cells[cell * n + i * W + k]
                for k in range(min(K, W) if entry >= 0 else 0):
                    counts[k * per_state + entry] += totals[k]
            for i in range(n if cell else 0):
                cells[i] += cells[cell * n + i]
