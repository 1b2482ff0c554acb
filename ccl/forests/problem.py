"""What a fit of forests is given, and the layouts of it that the starts share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .. import _core
from .._support.threads import Loan, Pool, Shared
from ..data.days import Days
from ..data.planes import Planes
from ..data.screening import screen
from ..markov.task import Task
from . import batches
from .candidates import Candidates
from .links import Links

_N_PARTNERS = 16  # screened for each station by default, and a quarter as many yesterday
_FEW_STATIONS = 32  # Up to so many, every pair is a candidate: screening would save nothing.
_KEPT_READINGS = 100_000_000  # in the lookup indices that a thread keeps, at up to a byte each
_WIDE = 150  # readings a day
_ROUGH = 1e-4  # the greatest weight of a day that a rough step leaves out


@dataclass
class Problem(Shared):
    """A fit of forests. Threads share it, and none changes it once its candidates are chosen.

    Attributes
    ----------
    task : Task
    links : Links
    pseudocount : float
    penalty : array or the like, or None
        As `read_penalty` gives it.
    n_neighbors : int or None
    candidates : Candidates or None
        None if every search is of all pairs.
    is_shortcut : bool
        Whether the candidates leave out edges that the model may have.
    """

    task: Task
    links: Links
    pseudocount: float
    penalty: Any = None
    n_neighbors: int | None = None
    candidates: Candidates | None = None
    is_shortcut: bool = False

    @property
    def days(self) -> Days:
        """The training days."""
        return self.task.days

    @property
    def persistent(self) -> bool:
        """Whether stations depend on their own yesterday as well as a parent."""
        return self.links is Links.PERSISTENT

    @cached_property
    def is_batched(self) -> bool:
        """Whether gaps are summed out a batch of days at a time."""
        is_possible = self.task.has_gaps and self.links.learned
        return is_possible and batches.is_faster(self.days, self.persistent)

    @property
    def panel(self) -> _core.Panel:
        """The data by column; without yesterdays if the batches hold those."""
        lagged = self.links.lagged and not self.is_batched
        return self.built("panel", lambda: self.days.panel(lagged))

    @property
    def is_wide(self) -> bool:
        """Whether a day has so many readings that its state is all but certain from the start."""
        task = self.task
        is_hmm = self.candidates is not None and task.rule.markov and task.n_states > 1
        return is_hmm and task.n_readings >= _WIDE * len(self.days.codes)

    @property
    def reuses_gap_counts(self) -> bool:
        """Whether steps between searches may keep the counts expected of the few gaps."""
        return self.task.has_gaps and self.is_wide and not self.is_batched

    def negligible(self, rough: bool = False) -> float:
        """Return a weight so small that all such days together barely move a table.

        That is by 1e-11 on complete data. With gaps the step is inexact anyway, and is checked. So
        is a `rough` step, which a fit never ends with.
        """
        error = 1e-2 if self.task.has_gaps and self.links.learned else 1e-11
        weight = error * self.pseudocount / (self.days.n_categories**3 * len(self.days.codes))
        return max(weight, _ROUGH * min(self.pseudocount, 1) * rough)

    def fitter(self, state: int | None = None) -> Loan[_core.TableFitter]:
        """Lend a workspace that fits tables, and keeps the lookup indices of its last forests.

        Threads take states in any order, so a `state` has its own workspace, if that is small.
        """
        n_kept = min(self.task.n_states, 16, _KEPT_READINGS // self.days.codes.size)
        if state is None or self.task.has_gaps or n_kept < self.task.n_states:
            return self.lend("fitters", partial(self._fitter, max(n_kept, 1)))
        return self.lend(f"fitters of state {state}", partial(self._fitter, 1))

    def search(self) -> Loan[_core.StructureSearch]:
        """Lend a workspace that searches all pairs. Each holds an M x M matrix."""
        return self.lend("searches", self._search)

    def planes(self, persistent: bool) -> Planes:
        """Return the bit planes for a scan of all pairs."""
        lagged = persistent or self.links is Links.TODAY_OR_YESTERDAY
        make = partial(Planes, self.days, self.task.has_gaps, lagged, persistent)
        return self.built(f"planes {persistent}", make)

    def choose_candidates(self, pool: Pool) -> None:
        """Decide which edges the starts search, and screen for them if need be."""
        task, size = self.task, self.days.codes.shape[1]
        if not self.links.learned or self.links is Links.TODAY_OR_GIVEN:
            return
        if self.n_neighbors is None:
            if task.n_states == 1 or task.max_iter == 1:
                return
            if size <= _FEW_STATIONS:
                self.candidates = Candidates.every_pair(size, self.links)
                return
            self.is_shortcut = True
        count = self.n_neighbors or _N_PARTNERS
        partners = screen(
            self.planes(persistent=False),
            (count, max(count // 4, 1)),
            pool,
            # The penalty applies once for each state that has the edge.
            penalty=self.penalty if self.penalty is not None and len(self.penalty) > 1 else None,
            penalty_weight=task.n_states,
            verbose=task.verbose,
        )
        self.candidates = Candidates.among(partners, self.links)

    def _fitter(self, n_kept: int) -> _core.TableFitter:
        reader: Any
        if self.is_batched:
            laid_out = self.built("batches", lambda: batches.lay_out(self.days, self.links.lagged))
            reader = _core.BatchEmitter(laid_out, self.persistent)
        else:
            reader = _core.Emitter(self.panel, self.persistent, n_kept)
        return _core.TableFitter(reader, self.pseudocount, self.negligible(), self.days.size_array)

    def _search(self) -> _core.StructureSearch:
        penalty = None if self.penalty is None else np.ascontiguousarray(self.penalty)
        return _core.StructureSearch(*self.planes(self.persistent).arguments, penalty)
