"""An average of models from different starts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from . import simulation
from .base import Estimator, clone, warn_unconverged
from .checks import generator, seed_sequence, whole_number
from .filling import N_SWEEPS
from .inputs import read_codes, refuse_positional_lengths
from .jobs import run_jobs
from .layout import Layout
from .parameters import Parameters, quiet_log
from .sequence import SequenceModel
from .simulation import Origin
from .types import Codes, Data, Floats, Seed

_N_FORECAST_PATHS = 4_000


class Ensemble(Estimator):
    """Copies of a model fitted from different starts, whose predictions are averaged.

    A day's probability given the past is the mean of the members'. That is a proper model, so
    scores and samples are exact. It has no hidden states of its own, and no `aic` or `bic`.
    Methods take their arguments as the members do, but by default the members share the sweeps.

    Parameters
    ----------
    model : model of sequences, or list of them
        The members take these in turn. Give each ``n_init=1``: the variety is the point.
    n_members : int
    random_state : int or numpy.random.Generator, optional
        Replaces the members' own.
    n_jobs : int, optional
        Members fitted at once, through joblib.
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    members_ : list of fitted models
    """

    members_: list[SequenceModel]

    def __init__(
        self,
        model: SequenceModel | Sequence[SequenceModel],
        n_members: int = 24,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.model = model
        self.n_members = n_members
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self, X: Data, y: None = None, *, lengths: Any = None, covariates: Data = None
    ) -> Ensemble:
        """Fit every member, and return the ensemble. `y` is ignored."""
        refuse_positional_lengths(X, y)
        kinds = self._kinds()
        count = whole_number("n_members", self.n_members, len(kinds), 100_000)
        stated = {kind.n_categories for kind in kinds} - {None}
        if len(stated) > 1:
            raise ValueError(f"the members disagree on n_categories: {stated}; give them one value")
        data = read_codes(X, lengths, n_categories=stated.pop() if stated else None)
        members = []
        for number, seed in enumerate(seed_sequence(self.random_state).generate_state(count)):
            kind = kinds[number % len(kinds)]
            changes = {
                "random_state": int(seed),
                "n_categories": data.n_categories,
                "verbose": False,
            }
            members.append(
                clone(kind, **{k: v for k, v in changes.items() if k in kind.get_params()})
            )
        label = "fitting members" if self.verbose else None
        shared = X, lengths, covariates
        fitted = dict(
            run_jobs(_fit, shared, members, self.n_jobs, prefer="threads", progress=label)
        )
        self.members_ = [fitted[number] for number in range(count)]
        self._set_features(data.codes.shape[1], data.layout.names, data.n_categories)
        if self._warns:
            warn_unconverged(sum(member._fell_short for member in self.members_), "members")
        return self

    def score(
        self, X: Data, y: None = None, *, lengths: Any = None, covariates: Data = None
    ) -> float:
        """Return the total log-likelihood in nats."""
        refuse_positional_lengths(X, y)
        return float(self._scores(X, lengths, covariates)[0].sum())

    def score_samples(self, X: Data, *, lengths: Any = None, covariates: Data = None) -> Data:
        """Return log P(day | earlier days) for each day. These sum to `score`."""
        scores, layout = self._scores(X, lengths, covariates)
        return layout.restore(scores, "days")

    def sample(
        self,
        n_days: int,
        n_sequences: int = 1,
        *,
        history: Data = None,
        covariates: Data = None,
        random_state: Seed = None,
    ) -> Codes:
        """Simulate (sequences, days, stations); each day comes from a random member."""
        self._check_fitted()
        n_days, n_sequences = simulation.check_request(n_days, n_sequences, self.n_features_in_)
        origins = [m._origin(history, n_days, n_sequences, covariates) for m in self.members_]
        return self._simulate(origins, n_days, n_sequences, generator(random_state))

    def forecast_proba(
        self,
        history: Data,
        n_days: int,
        *,
        lengths: Any = None,
        covariates: Data = None,
        random_state: Seed = 0,
    ) -> Data:
        """Return (n_days, stations, categories): exact for the first day, simulated after it."""
        self._check_fitted()
        simulation.check_request(n_days, 1, 8 * self.n_features_in_ * self.n_categories_)
        found = [member._origins(history, lengths, n_days, covariates) for member in self.members_]
        by_sequence = zip(*(origins for origins, _ in found), strict=True)
        rng = generator(random_state)
        return found[0][1].per_sequence([self._forecast(o, n_days, rng) for o in by_sequence])

    def impute_proba(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int | None = None,
        random_state: Seed = 0,
    ) -> Data:
        """Return the mean of the members' `impute_proba`, which approximates the ensemble's."""
        mean, layout = self._mean(
            "gap_probabilities", X, lengths, covariates, n_sweeps, random_state
        )
        return layout.restore(mean, "categories")

    def impute(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int | None = None,
        random_state: Seed = 0,
    ) -> Data:
        """Return `X` with each gap set to its likeliest value under `impute_proba`."""
        mean, layout = self._mean(
            "gap_probabilities", X, lengths, covariates, n_sweeps, random_state
        )
        return layout.restore(mean.argmax(axis=2).astype(np.int8), "stations")

    def loo_proba(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int | None = None,
        random_state: Seed = 0,
    ) -> Data:
        """Return the mean of the members' `loo_proba`, which approximates the ensemble's."""
        mean, layout = self._mean("leave_one_out", X, lengths, covariates, n_sweeps, random_state)
        return layout.restore(mean, "categories")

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
        """Return `n_draws` completed copies of `X`, each drawn by a random member."""
        self._check_fitted()
        rng = generator(random_state)
        chosen = rng.integers(len(self.members_), size=whole_number("n_draws", n_draws, 1, 10**8))
        draws = {
            m: self.members_[m].sample_missing(
                X,
                count,
                lengths=lengths,
                covariates=covariates,
                n_sweeps=n_sweeps,
                random_state=rng,
            )
            for m, count in zip(*np.unique(chosen, return_counts=True), strict=True)
        }
        return [draws[m].pop() for m in chosen]

    @property
    def _fell_short(self) -> bool:
        return any(member._fell_short for member in self.members_)

    def _kinds(self) -> list[SequenceModel]:
        kinds = list(self.model) if isinstance(self.model, Sequence) else [self.model]
        if not kinds or not all(isinstance(kind, SequenceModel) for kind in kinds):
            raise ValueError(
                f"model must be a ccl model of sequences or a list of them, not {self.model!r}"
            )
        if any(kind.init is not None for kind in kinds):
            raise ValueError("members with init would all be the same; leave init as None")
        return kinds

    def _scores(self, X: Data, lengths: Any, covariates: Data) -> tuple[Floats, Layout]:
        self._check_fitted()
        total: Any = -np.inf
        for member in self.members_:
            inference, layout = member._infer(X, lengths, covariates)
            total = np.logaddexp(total, inference.scores())
        return total - np.log(len(self.members_)), layout

    def _mean(
        self,
        question: str,
        X: Data,
        lengths: Any,
        covariates: Data,
        n_sweeps: int | None,
        random_state: Seed,
    ) -> tuple[Floats, Layout]:
        self._check_fitted()
        count = len(self.members_)
        if n_sweeps is None:  # The members' errors are independent, so they share the sweeps.
            n_sweeps = max(N_SWEEPS // count, 10)
        total: Any = 0.0
        seeds = seed_sequence(random_state).spawn(count)
        for member, seed in zip(self.members_, seeds, strict=True):
            days, layout = member._days(X, lengths, covariates)
            total += getattr(member._filler(days, n_sweeps, seed), question)()
        return total / count, layout

    def _forecast(self, origins: Sequence[Origin], n_days: int, rng: np.random.Generator) -> Floats:
        shape = n_days, self.n_features_in_, self.n_categories_
        forecast = np.empty(shape)
        if n_days > 1:
            forecast = simulation.simulated_frequencies(
                lambda count: self._simulate(origins, n_days, count, rng), shape, _N_FORECAST_PATHS
            )
        first_days = [
            simulation.forecast(member._parameters(), origin._replace(tilt=None), 1, rng)
            for member, origin in zip(self.members_, origins, strict=True)
        ]
        forecast[:1] = np.mean(first_days, axis=0)
        return forecast

    def _simulate(
        self, origins: Sequence[Origin], n_days: int, n_sequences: int, rng: np.random.Generator
    ) -> Codes:
        models, size = [member._parameters() for member in self.members_], self.n_features_in_
        table = _joined_tables(models)
        sampler = _core.Sampler(np.concatenate([model.parent for model in models]), table, 2 * size)
        log_table = quiet_log(table)
        sizes = np.array([len(model.start) for model in models], dtype=np.int64)
        transitions = np.concatenate([model.transitions.ravel() for model in models])
        log_starts = quiet_log(np.hstack([origin.states for origin in origins]))
        out = np.empty((n_sequences, n_days, size), dtype=np.int8)
        for number, sequence in enumerate(out):
            own = number % len(log_starts)
            tilts = [origin.tilt[own] for origin in origins if origin.tilt is not None]
            _core.draw_ensemble(
                sampler,
                log_table,
                sizes,
                transitions,
                log_starts[own],
                np.hstack(tilts) if tilts else None,
                origins[0].yesterday,
                rng.random((n_days, 2)),
                simulation.random_words(rng, n_days, size),
                sequence,
            )
        return out

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"members": self.members_}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.members_ = list(state["members"])
        if not self.members_ or not all(self._matches(m, SequenceModel) for m in self.members_):
            raise ValueError("its members are not fitted models of the same stations")


def _fit(shared: tuple[Data, Any, Data], member: SequenceModel) -> SequenceModel:
    member._warns = False
    return member.fit(shared[0], lengths=shared[1], covariates=shared[2])


def _joined_tables(models: list[Parameters]) -> Floats:
    """Stack all the members' states, repeating ordinary tables for each own yesterday."""
    shape = max(model.table.shape[1:] for model in models)
    tables = [np.broadcast_to(model.table, (len(model.table), *shape)) for model in models]
    return np.ascontiguousarray(np.concatenate(tables))
