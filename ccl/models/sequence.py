"""The calls that every model of sequences answers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._support.checks import check_random_state
from .._support.types import Data, Floats, Seed
from ..data.covariates import Check, covariates_ahead, match_covariates
from ..data.days import Days
from ..data.inputs import refuse_positional_lengths
from ..data.layout import Layout, Piece
from ..markov import simulation
from ..markov.filling import N_SWEEPS
from ..markov.inference import Inference
from ..markov.parameters import Parameters
from ..markov.simulation import Origin
from .capabilities import Capabilities
from .engine import StateModel

ModelT = TypeVar("ModelT", bound="SequenceModel")


class SequenceModel(StateModel):
    """A model of vector time series."""

    _capabilities = Capabilities(scores=True, states=True, forecasts=True)

    covariate_names_: tuple[str, ...] | None = None

    def fit(
        self: ModelT, X: Data, y: None = None, *, lengths: Any = None, covariates: Data = None
    ) -> ModelT:
        """Learn the structure and the parameters, and return the model. `y` is ignored."""
        refuse_positional_lengths(X, y)
        data = self._read_training(X, lengths)
        self._fit_days(data.days(), data.layout, covariates)
        return self

    def score(
        self, X: Data, y: None = None, *, lengths: Any = None, covariates: Data = None
    ) -> float:
        """Return the total log-likelihood in nats; minus infinity if `X` is impossible."""
        refuse_positional_lengths(X, y)
        return float(self._infer(X, lengths, covariates)[0].scores().sum())

    def score_samples(self, X: Data, *, lengths: Any = None, covariates: Data = None) -> Data:
        """Return log P(day | earlier days) for each day. These sum to `score`."""
        inference, layout = self._infer(X, lengths, covariates)
        return layout.restore(inference.scores(), "days")

    def aic(self, X: Data, *, lengths: Any = None, covariates: Data = None) -> float:
        """Return Akaike's information criterion; lower is better."""
        return self._criterion(self._infer(X, lengths, covariates)[0].scores(), bayesian=False)

    def bic(self, X: Data, *, lengths: Any = None, covariates: Data = None) -> float:
        """Return the Bayesian information criterion, with N the number of days."""
        return self._criterion(self._infer(X, lengths, covariates)[0].scores(), bayesian=True)

    def predict(self, X: Data, *, lengths: Any = None, covariates: Data = None) -> Data:
        """Return each day's state on the likeliest path (Viterbi)."""
        inference, layout = self._infer(X, lengths, covariates)
        return layout.restore(inference.likeliest_path(), "days")

    def predict_proba(self, X: Data, *, lengths: Any = None, covariates: Data = None) -> Data:
        """Return P(state | all days of the sequence), with shape (..., states)."""
        inference, layout = self._infer(X, lengths, covariates)
        return layout.restore(inference.smoothed().posteriors.T.copy(), "states")

    def filter_proba(self, X: Data, *, lengths: Any = None, covariates: Data = None) -> Data:
        """Return P(state | days so far), with shape (..., states)."""
        inference, layout = self._infer(X, lengths, covariates)
        return layout.restore(inference.filtered(), "states")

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
        """Simulate new days.

        Returns
        -------
        codes : ndarray of int8, shape (n_sequences, n_days, stations)
            The new days only.
        states : ndarray, shape (n_sequences, n_days)
            Only if `return_states`.
        """
        model, bytes_per_day = self._parameters(), self.n_features_in_ + 17
        n_days, n_sequences = simulation.check_request(n_days, n_sequences, bytes_per_day)
        origin, layout = self._origin(model, history, None, n_days, covariates, n_sequences)
        rng = check_random_state(random_state)
        codes, states = simulation.simulate(model, origin, n_days, n_sequences, rng)
        return (layout.as_given(codes), states) if return_states else layout.as_given(codes)

    def forecast_proba(
        self,
        history: Data,
        n_days: int,
        *,
        lengths: Any = None,
        covariates: Data = None,
        random_state: Seed = 0,
    ) -> Data:
        """Return each station's distribution on each of the days after `history`.

        It is exact for forests, but persistent ones simulate the days after the first. Any other
        model simulates them all.

        Parameters
        ----------
        history : sequences, or None
            None forecasts the first days of a new sequence.
        covariates : table or list of tables, optional
            For each sequence, rows for its days and then for the forecast days.
        random_state : int or numpy.random.Generator
            Used where days are simulated.
        """
        model, rng = self._parameters(), check_random_state(random_state)
        simulation.check_request(n_days, 1, 8 * self.n_features_in_ * self.n_categories_)
        origin, layout = self._origin(model, history, lengths, n_days, covariates)
        origins = map(origin.of_sequence, range(len(origin.states)))
        forecasts = [model.emissions.forecast(model, o, n_days, rng) for o in origins]
        return layout.per_sequence(forecasts)

    def impute_proba(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int = N_SWEEPS,
        random_state: Seed = 0,
    ) -> Data:
        """Return each reading's posterior given all that was observed.

        It is exact without links to yesterday. With them it is a mean over `n_sweeps` sweeps of
        a Gibbs sampler, whose error falls as one over their square root.

        Returns
        -------
        ndarray, shape (..., stations, categories)
            Observed readings are certain.
        """
        days, layout = self._days(X, lengths, covariates)
        filler = self._filler(days, n_sweeps, random_state)
        return layout.restore(filler.gap_probabilities(), "categories")

    def impute(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int = N_SWEEPS,
        random_state: Seed = 0,
    ) -> Data:
        """Return `X` with each gap set to its likeliest value under `impute_proba`."""
        days, layout = self._days(X, lengths, covariates)
        probabilities = self._filler(days, n_sweeps, random_state).gap_probabilities()
        return layout.restore(probabilities.argmax(axis=2).astype(np.int8), "stations")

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
        """Return `n_draws` completed copies of `X`, each a joint draw of its gaps.

        Draws are exact without links to yesterday. With them, each ends a Gibbs chain of its own
        after `n_sweeps` sweeps.
        """
        days, layout = self._days(X, lengths, covariates)
        draws = self._filler(days, n_sweeps, random_state).draws(n_draws)
        return [layout.restore(draw, "stations") for draw in draws]

    def loo_proba(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int = N_SWEEPS,
        random_state: Seed = 0,
    ) -> Data:
        """Return each reading's distribution given all the others.

        It is exact for forests, and close for `LogisticHMM`. Where a sequence has gaps and the
        model has links to yesterday, it is sampled as in `impute_proba`.
        """
        days, layout = self._days(X, lengths, covariates)
        filler = self._filler(days, n_sweeps, random_state)
        return layout.restore(filler.leave_one_out(), "categories")

    def _fit_days(self, days: Days, layout: Layout, covariates: Data) -> None:
        self._covariate_origin(covariates)
        self._fit(days, layout)

    def _covariate_origin(self, covariates: Data) -> Floats | None:
        """Return the point from which covariates are measured; None if the model has none."""
        if covariates is not None:
            raise ValueError(f"{type(self).__name__} has no states for covariates to drive")
        return None

    def _covariate_check(self) -> Check:
        """Return what warns of covariates that are unlike those of the fit."""
        return None

    def _days(self, X: Data, lengths: Any, covariates: Data) -> tuple[Days, Layout]:
        data = self._read(X, lengths)
        return data.days(self._match_covariates(covariates, data.layout)), data.layout

    def _match_covariates(self, covariates: Data, layout: Layout) -> Floats | None:
        if (origin := self._covariate_origin(covariates)) is None:
            return None
        expected = self.covariate_names_, len(origin), self._covariate_check()
        return match_covariates(covariates, layout, *expected)[0] - origin

    def _ahead(
        self, covariates: Data, past: Layout | None, n_days: int, count: int | None, origin: Floats
    ) -> tuple[Floats | None, Floats]:
        """Return the covariates of the past and of new days, for `count` runs or for forecasts."""
        expected = self.covariate_names_, len(origin), self._covariate_check()
        known, ahead = covariates_ahead(covariates, past, n_days, *expected)
        if len(ahead) not in (n_past := len(past.lengths) if past else 1, count):
            wanted = f"one, or {count}" if count else n_past
            raise ValueError(f"covariates has {len(ahead)} sequences; give {wanted}")
        return known, ahead

    def _infer(self, X: Data, lengths: Any, covariates: Data) -> tuple[Inference, Layout]:
        days, layout = self._days(X, lengths, covariates)
        return Inference(self._parameters(), days), layout

    def _origin(
        self,
        model: Parameters,
        history: Data,
        lengths: Any,
        n_days: int,
        covariates: Data,
        n_sequences: int | None = None,
    ) -> tuple[Origin, Layout]:
        """Return where new days start from: those of `n_sequences` simulations, or of forecasts."""
        past, layout = None, Layout("table", (Piece(1),), np.ones(1, np.int64), None)
        if history is not None:
            data = self._read(history, lengths, "history")
            past, layout = data.days(), data.layout
        if n_sequences and (count := len(layout.lengths)) > 1:
            raise ValueError(f"history must be one unbroken sequence, but it has {count}")
        if (zero := self._covariate_origin(covariates)) is None:
            return simulation.origin_after(model, past, None), layout
        known, ahead = self._ahead(covariates, layout if past else None, n_days, n_sequences, zero)
        if past is not None and known is not None:
            rows = np.resize(np.arange(len(past.codes)), len(known))
            past = replace(past.take(rows), covariates=known - zero)
        return simulation.origin_after(model, past, ahead - zero), layout


def covariate_rows(model: Any, covariates: Data, layout: Layout) -> Floats | None:
    """Return a row of covariates for each day, in the order that a fitted model takes them."""
    single = model.parts(fitted=True)[0]
    if (origin := _origin_of(single, covariates)) is None:
        return None
    expected = single.covariate_names_, len(origin), single._covariate_check()
    return match_covariates(covariates, layout, *expected)[0]


def covariates_of(
    model: Any, covariates: Data, history: Layout | None, shape: tuple[int, int]
) -> tuple[Floats | None, Floats | None]:
    """Return the covariates of the history, and of the new days: (1 or sequences, days, F)."""
    single = model.parts(fitted=True)[0]
    if (origin := _origin_of(single, covariates)) is None:
        return None, None
    known, ahead = single._ahead(covariates, history, shape[1], shape[0], origin)
    return None if known is None else known[: len(known) // len(ahead)], ahead


def _origin_of(model: Any, covariates: Data) -> Any:
    if model.capabilities.covariates:
        return model._covariate_origin(covariates)
    if covariates is not None:
        raise ValueError("this model was fitted without covariates; leave them out, or refit")
    return None
