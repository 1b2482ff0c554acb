"""Rainfall in millimetres, on top of an HMM of wet and dry days."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.checks import distributions, finite_array, generator, non_negative
from ..._support.errors import Advice, ArgumentError, Name
from ..._support.limits import check_memory
from ..._support.types import Codes, Data, Floats, Ints, Seed
from ...data.covariates import match_covariates
from ...data.inputs import refuse_positional_lengths
from ...data.layout import Layout
from ...markov.filling import N_SWEEPS
from ...markov.simulation import check_request
from ...models.base import Estimator, clone, station_names
from ...models.capabilities import Capabilities
from ...models.markov_model import HiddenMarkovModel
from ..millimetres import DECIMALS, DEFAULT_THRESHOLD, categorize, read_millimetres
from . import copula
from .excess import MixedExponentials

_TUNING_DAYS = 60_000
_CHUNK_READINGS = 250_000


class RainfallGenerator(Estimator):
    """An HMM of occurrence with amounts for its wet days.

    A wet day's excess over the threshold is a mixed exponential for each station and state.
    Stations' amounts are tied by a Gaussian copula, tuned so that simulations have the observed
    correlations. Dry days are 0 mm. Methods take millimetres, with NaN for missing, in the forms
    that the HMMs take codes, and pass `lengths` and `covariates` on.

    Parameters
    ----------
    model : HMM
        It is copied and fitted to wet and dry days.
    threshold : float
        Wet means strictly above this many millimetres.
    shrinkage : float
        Imaginary wet days that each state takes from its station's own distribution.

    Attributes
    ----------
    model_ : HMM
        The fitted copy. For scores, states and forecasts, give it `occurrence`.
    threshold_ : float
    weights_, means_ : ndarray, shape (2, states, stations)
        The two exponentials' probabilities, and their means in millimetres.
    correlation_ : ndarray, shape (stations, stations)
        The copula's.

    Examples
    --------
    >>> import ccl
    >>> mm = ccl.synthetic_network().seasons(threshold=None)
    >>> generator = ccl.RainfallGenerator(ccl.ChowLiuHMM(3, n_init=1)).fit(mm)
    >>> generator.sample(90, 10).dtype
    dtype('float64')
    """

    model_: HiddenMarkovModel

    def __init__(
        self, model: HiddenMarkovModel, threshold: float = DEFAULT_THRESHOLD, shrinkage: float = 5.0
    ) -> None:
        self.model = model
        self.threshold = threshold
        self.shrinkage = shrinkage

    @property
    def capabilities(self) -> Capabilities:
        """What this model can do."""
        inner = self.model.capabilities if isinstance(self.model, Estimator) else Capabilities()
        return Capabilities(
            amounts=True, forecasts=True, fills=inner.fills, covariates=inner.covariates
        )

    @property
    def categorical_(self) -> Any:
        """The fitted model of wet and dry."""
        self._check_fitted()
        return self.model_

    def parts(self, fitted: bool = False) -> list[Any]:
        """Return the single models of wet and dry."""
        return (self.model_ if fitted else self.model).parts(fitted)

    @property
    def weights_(self) -> Floats:
        """The probabilities of the two exponentials."""
        self._check_fitted()
        return self._excess.weights

    @property
    def means_(self) -> Floats:
        """The means of the two exponentials."""
        self._check_fitted()
        return self._excess.means

    @property
    def correlation_(self) -> Floats:
        """The copula's correlations."""
        self._check_fitted()
        return self._root @ self._root.T

    def fit(
        self, X: Data, y: None = None, *, lengths: Any = None, covariates: Data = None
    ) -> RainfallGenerator:
        """Fit occurrence, amounts and the copula, and return the generator. `y` is ignored."""
        if not _is_hmm(self.model):
            raise ValueError(f"model must be one of ccl's HMMs, not {self.model!r}")
        if self.model.n_categories not in (None, 2):
            raise ValueError("amounts go with wet and dry days only; leave n_categories as None")
        threshold = round(non_negative("threshold", self.threshold), DECIMALS)
        shrinkage = non_negative("shrinkage", self.shrinkage)
        refuse_positional_lengths(X, y)
        mm, layout = read_millimetres(X, lengths, names=station_names(self.model.init))
        size = mm.shape[1]
        check_memory(100 * mm.size + 250 * size**2, f"amounts at {size:,} stations", "use fewer")
        wet = categorize(mm, threshold)
        if not (wet == 1).any():
            raise ArgumentError(
                Name("X"),
                f" has no reading above {threshold:g} mm; ",
                Advice("give it millimetres", "millimetres"),
            )
        codes = layout.restore(wet, "stations")
        model = clone(self.model).fit(codes, lengths=lengths, covariates=covariates)
        posteriors = _by_day(model.predict_proba, wet, layout, _features(model, covariates, layout))
        excess = MixedExponentials.fit(
            np.where(wet == 1, mm - threshold, np.nan), posteriors, shrinkage
        )
        simulated, states = _long_simulation(model, layout, covariates)
        self._root = copula.tune(mm * wet, threshold + excess.quantiles, simulated > 0, states)
        self.model_, self.threshold_, self._excess = model, threshold, excess
        self._set_features(size, layout.names, 2)
        return self

    def occurrence(self, X: Data, *, lengths: Any = None) -> Data:
        """Return 1 for wet, 0 for dry and NaN for missing, in the form of `X`."""
        mm, layout = self._millimetres(X, lengths)
        return layout.restore(categorize(mm, self.threshold_), "stations")

    def sample(
        self,
        n_days: int,
        n_sequences: int = 1,
        *,
        history: Data = None,
        covariates: Data = None,
        random_state: Seed = None,
        return_states: bool = False,
    ) -> Any:
        """Simulate millimetres.

        Returns
        -------
        mm : ndarray of float, shape (n_sequences, n_days, stations)
        states : ndarray, shape (n_sequences, n_days)
            Only if `return_states`.
        """
        self._check_fitted()
        size, rng = self.n_features_in_, generator(random_state)
        check_request(n_days, n_sequences, 9 * size + 17)
        layout = None if history is None else self._millimetres(history, None)[1]
        wet, states = self.model_.sample(
            n_days,
            n_sequences,
            history=None if history is None else self.occurrence(history),
            covariates=covariates,
            random_state=rng,
            return_states=True,
        )
        if layout:
            wet = layout.as_fitted(wet)
        wet, mm = wet.reshape(-1, size), np.zeros((states.size, size))
        step = max(_CHUNK_READINGS // size, 64)
        for first in range(0, len(mm), step):
            rows = slice(first, first + step)
            scores = self._noise(len(mm[rows]), rng)
            self._place(mm[rows], wet[rows] > 0, scores, states.ravel()[rows])
        mm = mm.reshape(*states.shape, size)
        if layout:
            mm = layout.as_given(mm)
        return (mm, states) if return_states else mm

    def impute_proba(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int = N_SWEEPS,
        random_state: Seed = 0,
    ) -> Data:
        """Return P(dry) and P(wet) for each reading, as the HMM's `impute_proba` does."""
        codes = self.occurrence(X, lengths=lengths)
        return self.model_.impute_proba(
            codes,
            lengths=lengths,
            covariates=covariates,
            n_sweeps=n_sweeps,
            random_state=random_state,
        )

    def impute(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int = N_SWEEPS,
        random_state: Seed = 0,
    ) -> Data:
        """Return `X` with each gap set to 0 if it is probably dry, and else to its median if wet.

        The median is that of the day's likeliest state, given the amounts at other stations.
        Such best guesses are too smooth for totals or extremes: use `sample_missing` for those.
        """
        codes = self.occurrence(X, lengths=lengths)
        completed = self.model_.impute(
            codes,
            lengths=lengths,
            covariates=covariates,
            n_sweeps=n_sweeps,
            random_state=random_state,
        )
        return self.fill_amounts(X, completed, lengths=lengths, covariates=covariates)

    def sample_missing(
        self,
        X: Data,
        n_draws: int,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int = N_SWEEPS,
        random_state: Seed = None,
    ) -> list[Data]:
        """Return `n_draws` completed copies of `X`.

        Occurrence is drawn from the HMM, which does not see amounts; then amounts are drawn from
        the copula given the observed ones, in each day's likeliest state.
        """
        rng, codes = generator(random_state), self.occurrence(X, lengths=lengths)
        draws = self.model_.sample_missing(
            codes,
            n_draws,
            lengths=lengths,
            covariates=covariates,
            n_sweeps=n_sweeps,
            random_state=rng,
        )
        return [self._fill(X, draw, lengths, covariates, rng) for draw in draws]

    def fill_amounts(
        self, X: Data, completed: Data, *, lengths: Any = None, covariates: Data = None
    ) -> Data:
        """Return what `impute` does, given which gaps are wet.

        Parameters
        ----------
        completed : array, table or list of them
            `X` as codes, with none missing.
        """
        return self._fill(X, completed, lengths, covariates, None)

    def _fill(
        self,
        X: Data,
        completed: Data,
        lengths: Any,
        covariates: Data,
        rng: np.random.Generator | None,
    ) -> Data:
        mm, layout = self._millimetres(X, lengths)
        codes = self._read(completed, lengths, "completed").codes
        if codes.shape != mm.shape or codes.min() < 0:
            raise ValueError("completed must have a code for every reading of X")
        wet, gaps = codes > 0, np.isnan(mm)
        rows = np.flatnonzero((wet & gaps).any(axis=1))
        filled = np.nan_to_num(mm)
        if len(rows):
            features = _features(self.model_, covariates, layout)
            states, part = _by_day(self.model_.predict, codes, layout, features)[rows], filled[rows]
            known = wet[rows] & ~gaps[rows]
            day, station = np.nonzero(known)
            free = np.zeros_like(part) if rng is None else self._noise(len(rows), rng)
            scores = np.zeros_like(part)
            scores[known] = self._excess.scores_of(
                part[known] - self.threshold_, states[day], station
            )
            # A free draw plus the kriged residual is a conditional draw (Matheron).
            free += copula.krige(self._root, scores - free, known)
            self._place(part, wet[rows] & gaps[rows], free, states)
            filled[rows] = part
        return layout.restore(filled, "stations")

    def _noise(self, n_days: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((n_days, len(self._root))) @ self._root.T

    def _place(self, mm: Floats, wet: Any, scores: Floats, states: Ints) -> None:
        """Write the amounts that normal scores stand for at the wet places."""
        day, station = np.nonzero(wet)
        excess = self._excess.at_scores(scores[day, station], states[day], station)
        mm[day, station] = (self.threshold_ + excess).round(DECIMALS)

    def _millimetres(self, X: Data, lengths: Any) -> tuple[Floats, Layout]:
        self._check_fitted()
        return read_millimetres(X, lengths, names=self._names, n_columns=self.n_features_in_)

    def _state(self) -> dict[str, Any]:
        amounts = {"weights": self.weights_, "means": self.means_, "copula_root": self._root}
        return super()._state() | {"model": self.model_, "threshold": self.threshold_} | amounts

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.model_, size = state["model"], self.n_features_in_
        if self.n_categories_ != 2 or not (self._matches(self.model_) and _is_hmm(self.model_)):
            raise ValueError("its HMM is not a fitted model of wet and dry at the same stations")
        shape = 2, len(self.model_.startprob_), size
        weights, means = (finite_array(key, state[key], shape) for key in ("weights", "means"))
        distributions("weights", weights.T)
        if not (means > 0).all():
            raise ValueError(f"means holds {means.min()}; all must be above 0")
        self._root = finite_array("copula_root", state["copula_root"], (size, size))
        distributions("the squares of copula_root", np.square(np.clip(self._root, -2, 2)))
        self._excess = MixedExponentials(weights, means)
        self.threshold_ = non_negative("threshold", state["threshold"])


def _is_hmm(model: Any) -> bool:
    return (
        isinstance(model, Estimator)
        and model.capabilities.restarts
        and model.capabilities.sequences
    )


def _features(model: HiddenMarkovModel, covariates: Data, layout: Layout) -> Floats | None:
    """Return a row of covariates for each day, in the order that the model takes them."""
    if covariates is None:
        return None
    return match_covariates(covariates, layout, model.covariate_names_)[0]


def _by_day(method: Any, codes: Any, layout: Layout, features: Floats | None) -> Any:
    return method(codes, lengths=layout.lengths, covariates=features)


def _long_simulation(
    model: HiddenMarkovModel, layout: Layout, covariates: Data
) -> tuple[Codes, Ints]:
    """Simulate the training sequences over and over, under their own covariates."""
    rng, repeats = generator(model.random_state), -(-_TUNING_DAYS // int(layout.ends[-1]))
    features: list[Any] = [None] * len(layout.lengths)
    if covariates is not None:
        features = layout.split(_features(model, covariates, layout))
    runs = [
        model.sample(length, repeats, covariates=z, random_state=rng, return_states=True)
        for length, z in zip(layout.lengths, features, strict=True)
    ]
    codes = np.concatenate([run.reshape(-1, model.n_features_in_) for run, _ in runs])
    return codes, np.concatenate([states.ravel() for _, states in runs])
