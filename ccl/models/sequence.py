"""The calls that every model of sequences answers."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from . import simulation
from .checks import generator, whole_number
from .covariates import following
from .days import Days
from .engine import ForestModel
from .filling import N_SWEEPS
from .inference import Inference
from .inputs import refuse_positional_lengths
from .layout import Layout, Piece
from .parameters import Parameters
from .simulation import Origin
from .types import Data, Floats, Seed

SequenceModelT = TypeVar("SequenceModelT", bound="SequenceModel")


class SequenceModel(ForestModel):
    """A model of vector time series.

    Every method takes `X` as an array (sequences, days, stations), a list of (days, stations)
    arrays or DataFrames, or one such table, cut by `lengths` or by breaks in its dates. Values
    are codes from 0, with -1, NaN, ``pd.NA`` or a mask for missing. Results come back in the
    form given. Only HMMs take `covariates`: a row of features for each day, in the form of `X`.
    """

    def fit(
        self: SequenceModelT,
        X: Data,
        y: None = None,
        *,
        lengths: Any = None,
        covariates: Data = None,
    ) -> SequenceModelT:
        """Learn the structure and the parameters, and return the model. `y` is ignored."""
        refuse_positional_lengths(X, y)
        data = self._read_training(X, lengths)
        days = Days(data.codes, data.n_categories, data.layout.firsts, data.layout.place)
        self._fit_days(days, data.layout, covariates)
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

        Parameters
        ----------
        n_days, n_sequences : int
        history : table, optional
            One observed sequence, which every simulation continues.
        covariates : table or list of tables, optional
            One for all sequences or one each, with rows for the history and then the new days.
        random_state : int or numpy.random.Generator, optional
        return_states : bool

        Returns
        -------
        codes : ndarray of int8, shape (n_sequences, n_days, stations)
            The new days only.
        states : ndarray, shape (n_sequences, n_days)
            Only if `return_states`.
        """
        model = self._parameters()
        n_days, n_sequences = simulation.check_request(
            n_days, n_sequences, self.n_features_in_ + 17
        )
        origin = self._origin(history, n_days, n_sequences, covariates, model)
        drawn = simulation.simulate(model, origin, n_days, n_sequences, generator(random_state))
        return drawn if return_states else drawn[0]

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

        It is exact, except that a persistent model simulates the days after the first.

        Parameters
        ----------
        history : sequences, or None
            None forecasts the first days of a new sequence.
        n_days : int
        lengths : list of int, optional
        covariates : table or list of tables, optional
            For each sequence, rows for its days and then for the forecast days.
        random_state : int or numpy.random.Generator
            Used by a persistent model.

        Returns
        -------
        ndarray, shape (n_days, stations, categories)
            One such for each sequence if there are several.
        """
        model, rng = self._parameters(), generator(random_state)
        simulation.check_request(n_days, 1, 8 * self.n_features_in_ * self.n_categories_)
        origins, layout = self._origins(history, lengths, n_days, covariates)
        return layout.per_sequence([simulation.forecast(model, o, n_days, rng) for o in origins])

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

        It is exact, except for a sequence with gaps under a model with links to yesterday, where
        it is sampled as in `impute_proba`.

        Returns
        -------
        ndarray, shape (..., stations, categories)
        """
        days, layout = self._days(X, lengths, covariates)
        filler = self._filler(days, n_sweeps, random_state)
        return layout.restore(filler.leave_one_out(), "categories")

    def _fit_days(self, days: Days, layout: Layout, covariates: Data) -> None:
        self._refuse_covariates(covariates)
        self._fit(days, layout.names)

    def _tilt(self, covariates: Data, layout: Layout) -> Floats | None:
        """Return what covariates add to the log odds of each state, with shape (N, K)."""
        self._refuse_covariates(covariates)
        return None

    def _tilts(self, covariates: Data) -> list[Floats] | None:
        """Return the tilt of each table of covariates."""
        self._refuse_covariates(covariates)
        return None

    def _refuse_covariates(self, covariates: Data) -> None:
        if covariates is not None:
            raise ValueError(f"{type(self).__name__} has no states for covariates to drive")

    def _days(self, X: Data, lengths: Any, covariates: Data) -> tuple[Days, Layout]:
        data = self._read(X, lengths)
        layout = data.layout
        tilt = self._tilt(covariates, layout)
        return Days(data.codes, data.n_categories, layout.firsts, layout.place, tilt=tilt), layout

    def _infer(self, X: Data, lengths: Any, covariates: Data) -> tuple[Inference, Layout]:
        days, layout = self._days(X, lengths, covariates)
        return Inference(self._parameters(), days), layout

    def _origins(
        self, history: Data, lengths: Any, n_days: int, covariates: Data
    ) -> tuple[list[Origin], Layout]:
        """Return where the days after each sequence of `history` start from."""
        if history is None:
            return [self._origin(None, n_days, 1, covariates)], Layout(
                "table", (Piece(1),), np.ones(1, np.int64), None
            )
        data = self._read(history, lengths, "history")
        layout, model = data.layout, self._parameters()
        covariates = following(covariates, layout, n_days)
        pasts, futures = self._split_tilts(covariates, layout.lengths, n_days)
        days = Days(data.codes, data.n_categories, layout.firsts, layout.place, tilt=pasts)
        filtered = Inference(model, days).filtered()
        origins = [
            simulation.origin_after(
                model,
                filtered[[end - 1]],
                data.codes[end - 1],
                None if futures is None else futures[[i]],
            )
            for i, end in enumerate(layout.ends)
        ]
        return origins, layout

    def _origin(
        self,
        history: Data,
        n_days: int,
        n_sequences: int,
        covariates: Data,
        model: Parameters | None = None,
    ) -> Origin:
        """Return where simulations start from."""
        data = None if history is None else self._read(history, argument="history")
        if data is not None:
            covariates = following(covariates, data.layout, n_days)
        model, tilts = model or self._parameters(), self._tilts(covariates)
        n_tilts = 1 if tilts is None else len(tilts)
        if n_tilts not in (1, n_sequences):
            raise ValueError(f"covariates has {n_tilts} sequences; give one, or {n_sequences}")
        if data is None:
            futures = self._split_tilts(covariates, np.zeros(n_tilts, dtype=int), n_days)[1]
            return simulation.origin_after(model, None, None, futures)
        if (count := len(data.layout.lengths)) > 1:
            raise ValueError(f"history must be one unbroken sequence, but it has {count}")
        origins = self._origins([data.codes] * n_tilts, None, n_days, covariates)[0]
        tilt = None if tilts is None else np.stack([part[-n_days:] for part in tilts])
        return Origin(np.concatenate([o.states for o in origins]), origins[0].yesterday, tilt)

    def _split_tilts(
        self, covariates: Data, lengths: Any, n_days: int
    ) -> tuple[Floats, Floats] | tuple[None, None]:
        """Return the tilt of the observed days, concatenated, and of the new days, stacked."""
        n_days = whole_number("n_days", n_days)
        if (tilts := self._tilts(covariates)) is None:
            return None, None
        if len(tilts) != len(lengths):
            raise ValueError(f"covariates has {len(tilts)} sequences, not {len(lengths)}")
        for tilt, length in zip(tilts, lengths, strict=True):
            if len(tilt) != length + n_days:
                past = f"the {length} days of history and then " if length else ""
                raise ValueError(
                    f"covariates has {len(tilt)} rows; it needs one for each of {past}"
                    f"the {n_days} new days"
                )
        return np.concatenate([t[:-n_days] for t in tilts]), np.stack([t[-n_days:] for t in tilts])
