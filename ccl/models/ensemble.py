"""An average of models from different starts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.checks import check_random_state, seed_sequence, whole_number
from .._support.jobs import run_jobs
from .._support.limits import check_memory
from .._support.once import warns_once
from .._support.types import Codes, Data, Floats, Seed
from ..data.covariates import match_covariates
from ..data.inputs import read_codes, refuse_positional_lengths
from ..data.layout import Layout
from ..data.sizes import Sizes
from ..markov import simulation
from ..markov.filling import N_SWEEPS
from ..markov.parameters import Parameters
from ..markov.simulation import Origin
from .base import Estimator, quiet_clone, set_known, stated_categories, warn_unconverged
from .capabilities import Capabilities
from .sequence import SequenceModel

_N_FORECAST_PATHS = 4_000


class Ensemble(Estimator):
    """Copies of a model fitted from different starts, whose predictions are averaged.

    A day's probability given the past is the mean of the members'. That is a proper model, so
    scores and samples are exact. It has no hidden states of its own, and no `aic` or `bic`.
    Methods take their arguments as the members do, but by default the members share the sweeps.

    Parameters
    ----------
    model : model of sequences, or list of them
        The members take these in turn. Give each ``n_init=1``: averaging gains from their variety.
    n_members : int
        The number of fits to average.
    random_state : int or numpy.random.Generator, optional
        Replaces the members' own.
    n_jobs : int, optional
        Members fitted at once, through joblib.

    Attributes
    ----------
    members_ : list of fitted models

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> ensemble = ccl.Ensemble(ccl.ChowLiuHMM(3, n_init=1), n_members=4, random_state=0).fit(X)
    >>> ensemble.sample(90, 10).shape
    (10, 90, 24)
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

    @property
    def capabilities(self) -> Capabilities:
        """What this model can do."""
        each = [part.capabilities for part in self.parts()]
        return Capabilities(
            scores=True,
            forecasts=True,
            members=True,
            fills=all(can.fills for can in each),
            covariates=all(can.covariates for can in each),
            binary=any(can.binary for can in each),
        )

    def parts(self, fitted: bool = False) -> list[Any]:
        """Return the kinds of member or, if `fitted`, the members."""
        if fitted:
            return list(self.members_)
        kinds = list(self.model) if isinstance(self.model, Sequence) else [self.model]
        if not kinds or not all(map(_can_join, kinds)):
            raise ValueError(
                f"model must be a ccl model of sequences or a list of them, not {self.model!r}"
            )
        if any(kind.init is not None for kind in kinds):
            raise ValueError("members with init would all be the same; leave init as None")
        return kinds

    def fit(
        self, X: Data, y: None = None, *, lengths: Any = None, covariates: Data = None
    ) -> Ensemble:
        """Fit every member, and return the ensemble. `y` is ignored."""
        refuse_positional_lengths(X, y)
        kinds = self.parts()
        count = whole_number("n_members", self.n_members, len(kinds), 100_000)
        data = read_codes(X, lengths, n_categories=stated_categories(kinds))
        self._check_readings(data)
        if self._warns and covariates is not None:  # The members do not warn of outliers.
            match_covariates(covariates, data.layout)
        members = []
        for number, seed in enumerate(seed_sequence(self.random_state).generate_state(count)):
            kind = kinds[number % len(kinds)]
            settings = {"random_state": int(seed), "n_categories": data.setting}
            members.append(set_known(quiet_clone(kind), verbose=False, **settings))
        label = "fitting members" if self.verbose else None
        shared = X, lengths, covariates
        fitted = run_jobs(_fit, shared, members, self.n_jobs, prefer="threads", progress=label)
        self.members_ = [member for _, member in sorted(fitted, key=lambda pair: pair[0])]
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
        models, origins, layout = self._origins(history, None, n_days, covariates, n_sequences)
        shape, rng = (n_sequences, n_days), check_random_state(random_state)
        codes = models[0].emissions.draw_average(models, origins, shape, rng)
        return np.asarray(layout.as_given(codes))

    def forecast_proba(
        self,
        history: Data,
        n_days: int,
        *,
        lengths: Any = None,
        covariates: Data = None,
        random_state: Seed = 0,
    ) -> Data:
        """Return (n_days, stations, categories): exact for the first day, simulated after it.

        Parameters
        ----------
        history : sequences, or None
            None forecasts the first days of a new sequence.
        """
        self._check_fitted()
        simulation.check_request(n_days, 1, 8 * self.n_features_in_ * self.n_categories_)
        models, origins, layout = self._origins(history, lengths, n_days, covariates)
        by_sequence = ([o.of_sequence(n) for o in origins] for n in range(len(layout.lengths)))
        rng = check_random_state(random_state)
        return layout.per_sequence([self._forecast(models, o, n_days, rng) for o in by_sequence])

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
        mean, layout = self._mean(X, lengths, covariates, n_sweeps, random_state)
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
        mean, layout = self._mean(X, lengths, covariates, n_sweeps, random_state)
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
        mean, layout = self._mean(X, lengths, covariates, n_sweeps, random_state, loo=True)
        return layout.restore(mean, "categories")

    @warns_once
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
        rng = check_random_state(random_state)
        n_draws = whole_number("n_draws", n_draws, 1, 10**8)
        size = self.members_[0]._read(X, lengths).codes.size
        check_memory(n_draws * size, f"{n_draws:,} draws", "ask for fewer")
        chosen = rng.integers(len(self.members_), size=n_draws)
        options = {"lengths": lengths, "covariates": covariates, "n_sweeps": n_sweeps}
        draws = {
            m: self.members_[m].sample_missing(X, count, random_state=rng, **options)
            for m, count in zip(*np.unique(chosen, return_counts=True), strict=True)
        }
        return [draws[m].pop() for m in chosen]

    @property
    def _fell_short(self) -> bool:
        return any(member._fell_short for member in self.members_)

    @property
    def _sizes(self) -> Sizes | None:
        return self.members_[0]._sizes

    @warns_once
    def _scores(self, X: Data, lengths: Any, covariates: Data) -> tuple[Floats, Layout]:
        self._check_fitted()
        total: Any = -np.inf
        for member in self.members_:
            inference, layout = member._infer(X, lengths, covariates)
            total = np.logaddexp(total, inference.scores())
        return total - np.log(len(self.members_)), layout

    @warns_once
    def _mean(
        self,
        X: Data,
        lengths: Any,
        covariates: Data,
        n_sweeps: int | None,
        random_state: Seed,
        loo: bool = False,
    ) -> tuple[Floats, Layout]:
        self._check_fitted()
        count = len(self.members_)
        if n_sweeps is None:  # The members' errors are independent, so they share the sweeps.
            n_sweeps = max(N_SWEEPS // count, 10)
        total: Any = 0.0
        seeds = seed_sequence(random_state).spawn(count)
        for member, seed in zip(self.members_, seeds, strict=True):
            days, layout = member._days(X, lengths, covariates)
            filler = member._filler(days, n_sweeps, seed)
            total += filler.leave_one_out() if loo else filler.gap_probabilities()
        return total / count, layout

    @warns_once
    def _origins(
        self, history: Data, lengths: Any, n_days: int, covariates: Data, count: int | None = None
    ) -> tuple[list[Parameters], list[Origin], Layout]:
        models = [member._parameters() for member in self.members_]
        found = [
            member._origin(model, history, lengths, n_days, covariates, count)
            for member, model in zip(self.members_, models, strict=True)
        ]
        return models, [origin for origin, _ in found], found[0][1]

    def _forecast(
        self, models: list[Parameters], origins: list[Origin], n_days: int, rng: np.random.Generator
    ) -> Floats:
        shape = n_days, self.n_features_in_, self.n_categories_
        draw = models[0].emissions.draw_average
        forecast = np.empty(shape)
        if n_days > 1:
            forecast = simulation.simulated_frequencies(
                lambda count: draw(models, origins, (count, n_days), rng), shape, _N_FORECAST_PATHS
            )
        first_days = [
            model.emissions.forecast(model, origin.first_day(), 1, rng)
            for model, origin in zip(models, origins, strict=True)
        ]
        forecast[:1] = np.mean(first_days, axis=0)
        return forecast

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"members": self.members_}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.members_ = list(state["members"])
        if not self.members_ or not all(self._matches(m) and _can_join(m) for m in self.members_):
            raise ValueError("its members are not fitted models of the same stations")


def _can_join(model: Any) -> bool:
    """Whether a model can be a member: it must filter its states as the days come."""
    can = model.capabilities if isinstance(model, Estimator) else Capabilities()
    return can.sequences and can.states and not can.amounts


def _fit(shared: tuple[Data, Any, Data], member: SequenceModel) -> SequenceModel:
    return member.fit(shared[0], lengths=shared[1], covariates=shared[2])
