"""What models whose states emit forests have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._support.checks import whole_number
from .._support.limits import MAX_STATES
from .._support.types import Floats
from ..data.layout import Layout
from ..data.sizes import Sizes
from ..forests import learning
from ..forests.emissions import ForestEmissions
from ..forests.forest import Forest
from ..forests.links import Links
from ..forests.penalty import read_penalty
from ..forests.problem import Problem
from ..markov import Emissions, em
from ..markov.task import Task
from . import storage
from .capabilities import Capabilities
from .engine import StateModel

ModelT = TypeVar("ModelT", bound="ForestModel")


class ForestModel(StateModel):
    """A model whose states emit forests. A subclass says what a parent may be, in `_links`.

    Attributes
    ----------
    forests_ : list of Forest
        One per state.
    """

    _links: ClassVar[Links]

    edge_penalty: Any = None
    n_neighbors: int | None = None
    forests_: list[Forest]

    @property
    def capabilities(self) -> Capabilities:
        """What this model can do."""
        given, edges = self._links is Links.TODAY_OR_GIVEN, self._links.learned
        return replace(self._capabilities, forests=True, fills=True, edges=edges, given=given)

    @property
    def emissions_(self) -> Emissions:
        """What each state emits: `forests_`, as they now stand."""
        self._check_fitted()
        return ForestEmissions(self.forests_, self._links)

    @emissions_.setter
    def emissions_(self, emissions: Any) -> None:
        self.forests_ = emissions.forests

    @property
    def forest_(self) -> Forest:
        """The forest of a model with one state."""
        self._check_fitted()
        if len(self.forests_) > 1:
            raise AttributeError(f"this model has {len(self.forests_)} states; use forests_")
        return self.forests_[0]

    @property
    def _sizes(self) -> Sizes | None:
        sizes = self.forests_[0].sizes
        return sizes and sizes[: self.n_features_in_]

    def _run(self, task: Task, starts: list[em.Start], layout: Layout) -> tuple[em.Run, Floats]:
        for name in ("edge_penalty", "n_neighbors"):
            if getattr(self, name) is not None and not self._links.learned:
                raise ValueError(f"{type(self).__name__} has no edges; leave {name} as None")
        count = None if self.n_neighbors is None else whole_number("n_neighbors", self.n_neighbors)
        penalty = read_penalty(self.edge_penalty, task.days, layout, task.row_weights)
        problem = Problem(task, self._links, float(self.pseudocount), penalty, count)
        return learning.fit(problem, starts)

    def _load_emissions(self, fields: dict[str, Any]) -> ForestEmissions:
        return self._checked([Forest(**arrays) for arrays in fields["forests"]])

    def _checked(self, forests: Sequence[Forest]) -> ForestEmissions:
        if not isinstance(forests, list | tuple) or not 1 <= len(forests) <= MAX_STATES:
            raise ValueError(f"forests must be a list of 1 to {MAX_STATES:,} ccl.Forest records")
        if len(forests) > 1 and not self.capabilities.restarts:
            raise ValueError(f"{type(self).__name__} has one forest, not {len(forests)}")
        return ForestEmissions(forests, self._links)

    @classmethod
    def _from_parameters(
        cls: type[ModelT], startprob: Any, transmat: Any, forests: Sequence[Forest], names: Any
    ) -> ModelT:
        model = cls()
        model.emissions_ = emissions = model._checked(forests)
        model.startprob_, model.transmat_ = model._chain(startprob, transmat, emissions)
        n_states, size, categories = emissions.marginals.shape
        if model.capabilities.restarts:
            model.n_components = n_states
        if sizes := forests[0].sizes:  # so that a refit keeps them
            model.n_categories = list(sizes)
        model._set_features(size, storage.labels("feature_names", names, size), categories)
        model.history_, model.restart_scores_ = np.empty(0), np.empty(0)
        model.n_iter_, model.converged_ = 0, False
        return model


class OneForestModel(ForestModel):
    """A model with no hidden state."""

    @classmethod
    def from_parameters(cls: type[ModelT], forest: Forest, *, feature_names: Any = None) -> ModelT:
        """Return a fitted model with this forest."""
        return cls._from_parameters([1.0], [[1.0]], [forest], feature_names)
