"""Models of independent rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._support.checks import check_random_state, finite_array, first_place, whole_number
from .._support.limits import MAX_STATIONS
from .._support.types import Codes, Data, Floats, Seed
from ..data.days import Days
from ..data.inputs import Sequences, read_codes
from ..data.layout import Layout
from ..data.sizes import PER_COLUMN, Categories, Sizes, is_by_column, read_sizes, unless_equal
from ..data.tables import as_frames
from ..forests import simulation as forest_simulation
from ..forests.forest import Forest
from ..forests.links import Links
from ..markov import simulation
from ..markov.inference import Inference
from . import storage
from .capabilities import Capabilities
from .engine import StateModel
from .forest_model import ForestModel, OneForestModel

RowModelT = TypeVar("RowModelT", bound="RowModel")


class RowModel(ForestModel):
    """A model of independent rows."""

    _capabilities = Capabilities(sequences=False, scores=True, states=True)
    _n_given: int | None = None
    _given_names: tuple[str, ...] | None = None

    def fit(
        self: RowModelT, X: Data, y: None = None, sample_weight: Any = None, *, given: Data = None
    ) -> RowModelT:
        """Learn the structure and the parameters, and return the model."""
        data, context = self._read_training_rows(X, given)
        weights = _row_weights(sample_weight, len(data.codes))
        firsts = np.ones(len(data.codes), bool)
        days = Days(data.codes, data.n_categories, firsts, data.layout.place, sizes=data.sizes)
        if context is not None:
            sizes = data.all_sizes + context.all_sizes
            differing = unless_equal(sizes) if is_by_column(self.n_categories) else None
            days = replace(days, given=context.codes, n_categories=max(sizes), sizes=differing)
        if weights is not None:
            days, weights = days.take(np.flatnonzero(weights)), weights[weights > 0]
        self._fit(days, data.layout, weights)
        if context is not None:
            self._n_given, self._given_names = context.codes.shape[1], context.layout.names
        return self

    def score(self, X: Data, y: None = None, *, given: Data = None) -> float:
        """Return the total log-likelihood in nats; minus infinity if `X` is impossible."""
        return float(self._infer(X, given)[0].scores().sum())

    def score_samples(self, X: Data, *, given: Data = None) -> Data:
        """Return the log probability of each row."""
        inference, layout = self._infer(X, given)
        return layout.restore(inference.scores(), "days")

    def aic(self, X: Data, *, given: Data = None) -> float:
        """Return Akaike's information criterion; lower is better."""
        return self._criterion(self._infer(X, given)[0].scores(), bayesian=False)

    def bic(self, X: Data, *, given: Data = None) -> float:
        """Return the Bayesian information criterion, with N the number of rows."""
        return self._criterion(self._infer(X, given)[0].scores(), bayesian=True)

    def predict(self, X: Data, *, given: Data = None) -> Data:
        """Return each row's likeliest component."""
        inference, layout = self._infer(X, given)
        return layout.restore(inference.likeliest_path(), "days")

    def predict_proba(self, X: Data, *, given: Data = None) -> Data:
        """Return P(component | row), with shape (rows, components)."""
        inference, layout = self._infer(X, given)
        return layout.restore(inference.filtered(), "states")

    def filter_proba(self, X: Data, *, given: Data = None) -> Data:
        """Return `predict_proba`: later rows say nothing about this one."""
        return self.predict_proba(X, given=given)

    def sample(
        self,
        n_samples: int | None = None,
        *,
        given: Data = None,
        random_state: Seed = None,
        return_states: bool = False,
    ) -> Any:
        """Draw rows.

        Parameters
        ----------
        n_samples : int, optional
            By default one, or one for each row of `given`.
        given : table, optional
            One row for each sample, or one for all.
        return_states : bool
            Also return each row's component.

        Returns
        -------
        ndarray of int8, shape (n_samples, variables)
        """
        model, context = self._parameters(), self._read_given(given)
        if n_samples is None:
            n_samples = 1 if context is None else len(context)
        count = whole_number("n_samples", n_samples)
        simulation.check_request(1, count, 2 * self.n_features_in_ + 17)
        if context is not None:
            context = np.repeat(context, count, axis=0) if len(context) == 1 else context
            _check_rows(context, count)
        origin, rng = simulation.origin_after(model, None, None), check_random_state(random_state)
        states = simulation.draw_states(model, origin, 1, count, rng)
        rows = forest_simulation.draw(model.emissions.stack, states, None, rng, context)
        return (rows[:, 0], states[:, 0]) if return_states else rows[:, 0]

    def impute_proba(self, X: Data, *, given: Data = None) -> Data:
        """Return each value's exact posterior, with shape (rows, variables, categories)."""
        days, layout = self._days(X, given)
        return layout.restore(self._filler(days).gap_probabilities(), "categories")

    def impute(self, X: Data, *, given: Data = None) -> Data:
        """Return `X` with each gap set to its likeliest value."""
        days, layout = self._days(X, given)
        likeliest = self._filler(days).gap_probabilities().argmax(axis=2)
        return layout.restore(likeliest.astype(np.int8), "stations")

    def sample_missing(
        self, X: Data, n_draws: int, *, given: Data = None, random_state: Seed = None
    ) -> list[Data]:
        """Return `n_draws` completed copies of `X`, each an exact joint draw of its gaps."""
        days, layout = self._days(X, given)
        draws = self._filler(days, random_state=random_state).draws(n_draws)
        return [layout.restore(draw, "stations") for draw in draws]

    def loo_proba(self, X: Data, *, given: Data = None) -> Data:
        """Return each value's distribution given the rest of its row, as `impute_proba` does."""
        days, layout = self._days(X, given)
        return layout.restore(self._filler(days).leave_one_out(), "categories")

    def _read_training_rows(self, X: Data, given: Data) -> tuple[Sequences, Sequences | None]:
        data = self._read_training(X, dated=False)
        self._read_given(given)
        return data, None

    def _read_given(self, given: Data) -> Codes | None:
        if given is not None:
            raise ValueError(f"{type(self).__name__} takes no given; use ConditionalChowLiuForest")
        return None

    def _days(self, X: Data, given: Data) -> tuple[Days, Layout]:
        data, context = self._read(X, dated=False), self._read_given(given)
        if context is not None:
            _check_rows(context, len(data.codes))
        firsts = np.ones(len(data.codes), dtype=bool)
        return Days(data.codes, self.n_categories_, firsts, data.layout.place, context), data.layout

    def _infer(self, X: Data, given: Data) -> tuple[Inference, Layout]:
        days, layout = self._days(X, given)
        return Inference(self._parameters(), days), layout


def _check_rows(context: Codes, n_rows: int) -> None:
    if len(context) != n_rows:
        raise ValueError(f"given has {len(context)} rows where {n_rows} are expected")


def _row_weights(sample_weight: Any, n_rows: int) -> Floats | None:
    if sample_weight is None:
        return None
    weights = finite_array("sample_weight", sample_weight, (n_rows,))
    if (wrong := (weights < 0) | (weights > 1e100)).any():
        (i,) = first_place(wrong)
        raise ValueError(f"sample_weight[{i}] is {weights[i]}; it must be from 0 to 1e100")
    if not weights.any():
        raise ValueError("sample_weight is zero everywhere; at least one row must count")
    return weights


class _OneForest(RowModel, OneForestModel):
    def __init__(
        self,
        *,
        pseudocount: float = 2.0,
        n_categories: Categories = None,
        edge_penalty: Any = None,
        max_iter: int = 200,
        tol: float = 1e-5,
    ) -> None:
        self.pseudocount = pseudocount
        self.n_categories = n_categories
        self.edge_penalty = edge_penalty
        self.max_iter = max_iter
        self.tol = tol


class ChowLiuTree(_OneForest):
    """The tree-structured distribution closest to the data (Chow and Liu, 1968).

    It needs EM, and so `max_iter` and `tol`, only if there are gaps.

    Examples
    --------
    >>> import ccl
    >>> rows = [[0, 0, 1], [1, 1, 1], [1, 1, 0], [0, 0, 0], [1, 0, 0], [0, 1, 1]]
    >>> ccl.ChowLiuTree().fit(rows).forest_.edges()
    [(0, 1), (0, 2)]
    """

    _links = Links.TODAY


class ConditionalChowLiuForest(_OneForest):
    """The forest closest to P(X | given); a parent is a variable or a column of `given`.

    Every call takes ``given=``, a table of codes with a row for each row of `X`. Where a value
    of it is missing, its children fall back on their marginals. A list as `n_categories` has the
    sizes of the columns of `X` and then those of `given`; if it leaves out the latter, each is its
    column's largest code plus one.

    Examples
    --------
    >>> import ccl
    >>> rows, given = [[0], [1], [1], [0]], [[0, 0], [0, 1], [1, 1], [1, 0]]
    >>> model = ccl.ConditionalChowLiuForest().fit(rows, given=given)
    >>> model.forest_.edges()  # the parent is the second given column
    [(2, 0)]
    """

    _links = Links.TODAY_OR_GIVEN

    @classmethod
    def from_parameters(
        cls, forest: Forest, *, feature_names: Any = None, given_names: Any = None
    ) -> ConditionalChowLiuForest:
        """Return a fitted model with this forest.

        Parameters
        ----------
        given_names : sequence of str, optional
            With these, the columns of a labelled `given` are matched by name.
        """
        model = super().from_parameters(forest, feature_names=feature_names)
        if given_names is not None:
            model._n_given = len(model._given_sizes) or max(len(given_names), model._given_needed())
            model._given_names = storage.labels("given_names", given_names, model._n_given)
        return model

    def _read_training_rows(self, X: Data, given: Data) -> tuple[Sequences, Sequences]:
        stated = self.n_categories
        is_list = is_by_column(stated) and not isinstance(stated, str)
        options: dict[str, Any] = {"n_categories": PER_COLUMN if is_list else stated}
        data = read_codes(X, dated=False, **options)
        self._check_readings(data)
        context = read_codes(_required(given), argument="given", dated=False, **options)
        _check_rows(context.codes, len(data.codes))
        if not is_list:
            return data, context
        sizes, size = read_sizes("n_categories", stated), data.codes.shape[1]
        if len(sizes) not in (size, size + context.codes.shape[1]):
            raise ValueError(
                f"n_categories has {len(sizes)} sizes, but X has {size} columns and given has "
                f"{context.codes.shape[1]}"
            )
        return data.within(sizes[:size]), context.within(sizes[size:] or context.all_sizes, "given")

    def _read_given(self, given: Data) -> Codes:
        codes = read_codes(
            _required(given),
            names=self._given_names,
            n_columns=self._n_given,
            n_categories=self.n_categories_,
            sizes=self._given_sizes,
            argument="given",
            dated=False,
        ).codes
        if (needed := self._given_needed()) > codes.shape[1]:
            raise ValueError(f"given has {codes.shape[1]} columns, but the forest uses {needed}")
        return codes

    @property
    def _given_sizes(self) -> Sizes:
        """The numbers of categories of the given columns; empty if all have `n_categories_`."""
        return (self.forest_.sizes or ())[self.n_features_in_ :]

    def _given_needed(self) -> int:
        return int(self.forest_.parent.max()) + 1 - self.n_features_in_

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"n_given": self._n_given, "given_names": self._given_names}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        if state["n_given"] is not None:
            fewest = max(self._given_needed(), 1)
            self._n_given = whole_number("n_given", state["n_given"], fewest, MAX_STATIONS)
            self._given_names = storage.names(state["given_names"], self._n_given)


def _required(given: Data) -> Data:
    if given is None:
        raise ValueError("ConditionalChowLiuForest needs the columns to condition on: pass given=")
    return as_frames(given, "given")


class TreeMixture(RowModel):
    """A mixture of Chow-Liu trees (Meila and Jordan, 2000).

    Attributes
    ----------
    weights_ : ndarray, shape (n_components,)
        The probability of each component.

    Examples
    --------
    >>> import ccl
    >>> rows = ccl.synthetic_network().seasons()[0]
    >>> ccl.TreeMixture(n_components=2).fit(rows).sample(10).shape
    (10, 24)
    """

    _links = Links.TODAY
    _capabilities = replace(RowModel._capabilities, restarts=True)

    def __init__(
        self,
        n_components: int = 5,
        *,
        n_init: int = 10,
        max_iter: int = 200,
        tol: float = 1e-5,
        pseudocount: float = 2.0,
        n_categories: Categories = None,
        edge_penalty: Any = None,
        n_neighbors: int | None = None,
        init: StateModel | None = None,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.pseudocount = pseudocount
        self.n_categories = n_categories
        self.edge_penalty = edge_penalty
        self.n_neighbors = n_neighbors
        self.init = init
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def weights_(self) -> Floats:
        """The probability of each component."""
        self._check_fitted()
        return self.startprob_

    @classmethod
    def from_parameters(
        cls, weights: Any, forests: Sequence[Forest], *, feature_names: Any = None
    ) -> TreeMixture:
        """Return a fitted model with these parameters, its components in the order given.

        Parameters
        ----------
        weights : array_like, shape (components,)
            The probability of each component.
        """
        return cls._from_parameters(weights, None, forests, feature_names)
