"""Rainfall in millimetres, on top of a model of wet and dry days."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from .._support.checks import check_random_state, finite_array, non_negative, whole_number
from .._support.errors import Advice, ArgumentError, Name, warn
from .._support.limits import check_memory
from .._support.once import warn_once, warns_once
from .._support.threads import Pool, thread_count
from .._support.types import Data, Floats, Ints, Seed
from ..data.inputs import refuse_positional_lengths
from ..data.layout import Layout
from ..data.sizes import is_by_column
from ..markov.filling import N_SWEEPS
from ..markov.simulation import check_request
from ..models.base import Estimator, clone, station_names
from ..models.capabilities import Capabilities
from ..models.logistic_hmm import LogisticHMM
from ..models.sequence import covariate_rows, covariates_of
from ..records.calendar import YEAR
from ..records.cycle import Cycle
from ..records.millimetres import (
    DECIMALS,
    DEFAULT_THRESHOLD,
    categorize,
    category_codes,
    read_millimetres,
)
from ..records.support import warn_of_thin_record
from ..records.units import mean_rain
from .amounts.drizzle import Drizzle, warn_of_lost_water
from .amounts.excess import MixedExponentials
from .amounts.exponential.amounts import ExponentialAmounts
from .amounts.exponential.completion import KrigedCompletion
from .amounts.filling.completion import Completion
from .amounts.gauges import cap_outliers
from .amounts.seasonal import SeasonalAmounts
from .amounts.series import StationMajor
from .amounts.simulation import new_days
from .drawing import NewDays, draw_amounts
from .sampling import given, sample_days, spin_up_days
from .totals import YearTotals
from .tuning import AmountSettings, fit_exponential, fit_seasonal
from .years.occurrence import YearlyOccurrence

_NO_CYCLE = {"count": 0, "first_day": 0, "seen": [0], "dated": False}


class RainfallGenerator(Estimator):
    """A model of occurrence with amounts for its wet days.

    Each station's amounts follow the annual cycle and have a generalised Pareto tail. The wet days
    around a reading, and a copula with memory, choose its rank among them. With a `LogisticHMM`,
    simulated years are wet or dry together, by a random index for each region.
    Methods take millimetres, with NaN for missing, in the forms that the HMMs take codes.

    Parameters
    ----------
    model : model of sequences
        An HMM, an ensemble or any other. It is copied and fitted to wet and dry days.
    threshold : float
        Wet means strictly above this many millimetres.
    shrinkage : float
        Imaginary wet days that a station takes from a mixed exponential distribution, and that
        each state of `weights_` and `means_` takes from its station's.
    amounts : {"seasonal", "exponential"}
        "exponential" draws from `weights_` and `means_`, with no annual cycle and no memory. It
        needs a single HMM.
    harmonics : int, optional
        Waves in the amounts' annual cycle. By default dated records get one for every four months
        of their season. Undated ones get none; given a number, each of their sequences starts on
        the same day of a 365-day year.
    drizzle : bool
        Simulate the rain of dry days too, which is above 0 and up to the threshold. Otherwise
        they are 0 mm.
    year_start : str, optional
        The ``"MM-DD"`` on which the years' index changes. By default it is the seasons' first
        day, or 1 January in a dated sequence of several years.
    random_state, n_jobs, verbose : optional
        Of the amounts and the years. By default they are those of `model`.

    Attributes
    ----------
    model_ : model of sequences
        The fitted copy. For scores, states and forecasts, give it `occurrence`.
    threshold_ : float
    harmonics_ : int
    drizzle_ : bool
    regions_ : ndarray of int, shape (stations,), or None
        The region whose index each station follows most; None if years have no index.
    weights_, means_ : ndarray, shape (2, states, stations)
        A mixture of two exponentials for wet days' excess over the threshold: their
        probabilities, and their means in millimetres. A model without states counts as having one.
    correlation_ : ndarray, shape (stations, stations)
        The copula's. It is made when asked for.

    Examples
    --------
    >>> import ccl
    >>> mm = ccl.synthetic_network().seasons(threshold=None)
    >>> generator = ccl.RainfallGenerator(ccl.ChowLiuHMM(3, n_init=1)).fit(mm)
    >>> generator.sample(90, 10).dtype
    dtype('float64')
    """

    model_: Any
    _amounts: SeasonalAmounts | ExponentialAmounts
    # Pickles of earlier releases lack these.
    random_state: Seed = None
    n_jobs: int | None = None
    verbose: bool = False
    drizzle: bool = False
    drizzle_: bool = False
    year_start: str | None = None
    _years: YearlyOccurrence | None = None
    _drizzle: Drizzle | None = None
    _spin_up = 0
    _mean_rain: float | None = None

    def __init__(
        self,
        model: Any,
        threshold: float = DEFAULT_THRESHOLD,
        shrinkage: float = 5.0,
        *,
        amounts: Literal["seasonal", "exponential"] = "seasonal",
        harmonics: int | None = None,
        drizzle: bool = False,
        year_start: str | None = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.model = model
        self.threshold = threshold
        self.shrinkage = shrinkage
        self.amounts = amounts
        self.harmonics = harmonics
        self.drizzle = drizzle
        self.year_start = year_start
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def capabilities(self) -> Capabilities:
        """What this model can do."""
        inner = self.model.capabilities if isinstance(self.model, Estimator) else Capabilities()
        return Capabilities(
            amounts=True, forecasts=inner.forecasts, fills=True, covariates=inner.covariates
        )

    @property
    def categorical_(self) -> Any:
        """The fitted model of wet and dry."""
        self._check_fitted()
        return self.model_

    def parts(self, fitted: bool = False) -> list[Any]:
        """Return the single models of wet and dry."""
        return list((self.model_ if fitted else self.model).parts(fitted))

    @property
    def harmonics_(self) -> int:
        """The waves in the amounts' annual cycle."""
        self._check_fitted()
        return self._cycle.count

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
        return self._amounts.correlation()

    @property
    def regions_(self) -> Ints | None:
        """Each station's region."""
        self._check_fitted()
        return None if self._years is None else self._years.rain.regions

    def fit(
        self, X: Data, y: None = None, *, lengths: Any = None, covariates: Data = None
    ) -> RainfallGenerator:
        """Fit occurrence, amounts and the copula, and return the generator. `y` is ignored."""
        self._check_settings()
        threshold = round(non_negative("threshold", self.threshold), DECIMALS)
        shrinkage = non_negative("shrinkage", self.shrinkage)
        refuse_positional_lengths(X, y)
        names = station_names(getattr(self.model, "init", None))
        mm, layout = read_millimetres(X, lengths, names=names)
        size, is_seasonal = mm.shape[1], self.amounts == "seasonal"
        needed = 30 * mm.size if is_seasonal else 100 * mm.size + 250 * size**2
        check_memory(needed, f"amounts at {size:,} stations", "use fewer")
        cycle = Cycle.of(layout, self.harmonics if is_seasonal else 0)
        wet, usual = category_codes(mm, threshold), mean_rain(mm)
        if not (wet == 1).any():
            raise ArgumentError(
                Name("X"),
                f" has no reading above {threshold:g} mm; ",
                Advice("give it millimetres", "millimetres"),
            )
        if np.nanmax(mm) == 1 and ((mm == 0) | (mm == 1) | (wet < 0)).all():
            warn(
                "X holds only 0 and 1, as codes do; give millimetres, from seasons(threshold=None)"
            )
        if self._warns:
            warn_of_thin_record(wet >= 0, layout)
        codes = layout.restore(wet, "stations")
        model = clone(self.model).fit(codes, lengths=lengths, **given(covariates=covariates))
        rows, days = covariate_rows(model, covariates, layout), cycle.days(layout)
        seed = getattr(model, "random_state", 0) if self.random_state is None else self.random_state
        rng = check_random_state(seed)
        record = StationMajor.of(mm, wet, layout.firsts, days, rows)
        spin_up, start = spin_up_days(layout.lengths), cycle.year_start(layout, self.year_start)
        cap_outliers(record, layout)
        settings = AmountSettings(threshold, shrinkage, cycle, start, spin_up)
        if is_seasonal:
            del mm, codes
            (n_jobs, verbose), totals = self._running(model), YearTotals(record, start)
            with Pool(thread_count(n_jobs)) as pool:
                excess, self._amounts, self._years, check = fit_seasonal(
                    model, record, totals, settings, rng, pool, verbose
                )
            if self._warns:
                totals.warn_of_misfit(check, layout.names, self._years is not None)
        else:
            excess, self._amounts = fit_exponential(model, record, mm, settings, rng)
            self._years = None
        if self._warns and not self.drizzle:
            warn_of_lost_water(record, threshold)
        self._drizzle, self.drizzle_ = Drizzle.fit(record), bool(self.drizzle)
        self.model_, self.threshold_, self._excess, self._cycle = model, threshold, excess, cycle
        self._mean_rain, self._spin_up = usual, spin_up
        self._set_features(size, layout.names, 2)
        return self

    def occurrence(self, X: Data, *, lengths: Any = None) -> Data:
        """Return 1 for wet, 0 for dry and NaN for missing, in the form of `X`."""
        mm, layout = self._millimetres(X, lengths)
        return layout.restore(categorize(mm, self.threshold_), "stations")

    @warns_once
    def sample(
        self,
        n_days: int,
        n_sequences: int = 1,
        *,
        history: Data = None,
        covariates: Data = None,
        random_state: Seed = None,
        return_states: bool = False,
        dates: Any = None,
        year_index: Any = None,
    ) -> Any:
        """Simulate millimetres.

        Parameters
        ----------
        dates : array_like of dates, optional
            Of the new days, or a list with those of each sequence. By default they follow a dated
            `history`, or are those of dated `covariates`, or start as the training seasons did.
        year_index : array_like, shape (regions,) or (n_sequences, [years,] regions), optional
            Of each sequence's first year, or years: about the log of its rain over the usual. By
            default it is random, and follows from what `history` has of that year and before.

        Returns
        -------
        mm : ndarray of float, shape (n_sequences, n_days, stations)
        states : ndarray, shape (n_sequences, n_days)
            Only if `return_states`.
        """
        self._check_fitted()
        rng, can = check_random_state(random_state), self.model_.capabilities
        n_days, n_sequences = check_request(n_days, n_sequences, 10 * self.n_features_in_ + 150)
        if (return_states and not can.states) or (history is not None and not can.forecasts):
            argument = "history" if can.states or not return_states else "return_states"
            raise ValueError(
                f"{type(self.model_).__name__} has no use for {argument}; leave it out"
            )
        self._warn_if_it_drifts()
        shape, layout, past = (n_sequences, n_days), None, None
        if history is not None:
            mm, layout = self._millimetres(history, None)
            if (count := len(layout.lengths)) > 1:
                raise ValueError(f"history must be one unbroken sequence, but it has {count}")
        known, ahead = covariates_of(self.model_, covariates, layout, shape)
        if layout:
            wet = category_codes(mm, self.threshold_)
            past = StationMajor.of(mm, wet, layout.firsts, self._cycle.days(layout), known)
        days = np.resize(new_days(self._cycle, shape, dates, layout, covariates), shape)
        index, effects = self._known_index(year_index, n_sequences), None
        with Pool(thread_count(self._running(self.model_)[0])) as pool:
            if self._years:
                wet, states, effects = self._years.sample(days, ahead, rng, past, index, pool)
            else:
                start: dict[str, Any] = {"spin_up": self._spin_up, "covariates": ahead}
                if layout:
                    start = {"history": self.occurrence(history), "covariates": covariates}
                wet, states = sample_days(
                    self.model_, n_days, n_sequences, random_state=rng, **start
                )
                wet = layout.as_fitted(wet) if layout else wet
            new = NewDays(wet, days, states, ahead, effects)
            drizzle = self._drizzle if self.drizzle_ else None
            mm = draw_amounts(self._amounts, drizzle, new, past, rng, pool)
        mm = layout.as_given(mm) if layout else mm
        return (mm, states) if return_states else mm

    def sample_year_index(
        self, n_years: int, n_runs: int = 1, *, random_state: Seed = None
    ) -> Floats:
        """Draw the regions' indices for successive years, to link seasons that are sampled apart.

        Parameters
        ----------
        n_years, n_runs : int

        Returns
        -------
        ndarray, shape (n_runs, n_years, regions)
        """
        self._check_fitted()
        if self._years is None:
            raise ValueError("this generator's years have no index; fit one on a LogisticHMM")
        counts = whole_number("n_runs", n_runs), whole_number("n_years", n_years)
        shape = *counts, len(self._years.process.chance)
        return self._years.process.indices(check_random_state(random_state).standard_normal(shape))

    def completion(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int = N_SWEEPS,
        random_state: Seed = 0,
    ) -> Completion:
        """Study a record's gaps once, for any number of estimates, intervals and draws.

        Each station is regressed on the amounts of the neighbours that were read. The regressions
        are learned from `X`, and from the generator's simulations where `X` is short, so give it
        the whole record. `n_sweeps` serves only days on which no neighbour was read.

        Returns
        -------
        Completion
        """
        mm, layout = self._millimetres(X, lengths)
        needless = covariates is None and not np.isnan(mm).any()
        rows = None if needless else covariate_rows(self.model_, covariates, layout)
        kind = Completion if isinstance(self._amounts, SeasonalAmounts) else KrigedCompletion
        effort = n_sweeps, check_random_state(random_state), *self._running(self.model_)
        return kind(self.model_, self._amounts, self._cycle, mm, layout, rows, *effort, self._years)

    def impute_proba(
        self,
        X: Data,
        *,
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int = N_SWEEPS,
        random_state: Seed = 0,
    ) -> Data:
        """Return P(dry) and P(wet) for each reading. See `completion`."""
        return self.completion(
            X, lengths=lengths, covariates=covariates, n_sweeps=n_sweeps, random_state=random_state
        ).probabilities()

    def impute(
        self,
        X: Data,
        *,
        estimate: Literal["median", "mean"] = "median",
        lengths: Any = None,
        covariates: Data = None,
        n_sweeps: int = N_SWEEPS,
        random_state: Seed = 0,
    ) -> Data:
        """Return `X` with each gap set to an estimate. See `completion`.

        Parameters
        ----------
        estimate : {"median", "mean"}
            The median is 0 where a day is probably dry, and else a wet day's median; it loses
            water. The mean keeps totals, but is seldom 0. Spells and extremes need
            `sample_missing`.
        """
        if estimate not in ("median", "mean"):
            raise ValueError(f'estimate must be "median" or "mean", not {estimate!r}')
        completion = self.completion(
            X, lengths=lengths, covariates=covariates, n_sweeps=n_sweeps, random_state=random_state
        )
        return completion.median() if estimate == "median" else completion.mean()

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
        """Return `n_draws` completed copies of `X`. See `completion`."""
        count = whole_number("n_draws", n_draws, 1, 10**8)
        return self.completion(
            X, lengths=lengths, covariates=covariates, n_sweeps=n_sweeps, random_state=random_state
        ).draws(count)

    def fill_amounts(
        self, X: Data, completed: Data, *, lengths: Any = None, covariates: Data = None
    ) -> Data:
        """Return `X` with each gap set to 0 or, if it is said to be wet, to a wet day's median.

        Parameters
        ----------
        completed : array, table or list of them
            `X` as codes, with none missing.
        """
        completion = self.completion(X, lengths=lengths, covariates=covariates)
        return completion.median_given(completed)

    def _known_index(self, year_index: Any, n_sequences: int) -> Floats | None:
        if year_index is None:
            return None
        n_regions = self.sample_year_index(1).shape[2]
        index = finite_array("year_index", year_index)
        each = n_sequences, *index.shape[1:-1][:1], n_regions
        if index.shape not in ((), (n_regions,), each) or not index.size:
            problem = f" must have shape ({n_regions},) or {each}, not {index.shape}"
            raise ArgumentError(Name("year_index"), problem)
        return index.reshape(
            n_sequences if index.ndim > 1 else 1, -1, n_regions if index.ndim else 1
        )

    def _warn_if_it_drifts(self) -> None:
        model, is_old = self.model_, self._drizzle is None
        if (
            is_old
            and isinstance(model, LogisticHMM)
            and model.network_.memory
            and len(self._cycle.seen) > 360
        ):
            warn_once(
                "model",
                "this model of whole years was fitted by ccl 2.0.0, and its long runs can drift to "
                "another climate; fit it again",
            )

    def _running(self, model: Any) -> tuple[int | None, bool]:
        """Return `n_jobs` and `verbose`, which are the model's unless the generator has its own."""
        theirs = model.get_params()
        return self.n_jobs or theirs.get("n_jobs"), bool(self.verbose or theirs.get("verbose"))

    def _check_settings(self) -> None:
        if self.amounts not in ("seasonal", "exponential"):
            raise ValueError(f'amounts must be "seasonal" or "exponential", not {self.amounts!r}')
        if not _can_carry(self.model, self.amounts):
            kind = "models of sequences" if self.amounts == "seasonal" else "HMMs"
            raise ValueError(f"model must be one of ccl's {kind}, not {self.model!r}")
        stated = [getattr(part, "n_categories", 2) for part in self.model.parts()]
        if any(is_by_column(count) or count not in (None, 2) for count in stated):
            raise ValueError("amounts go with wet and dry days only; leave n_categories as None")
        if self.amounts == "exponential" and self.harmonics:
            raise ValueError("exponential amounts have no annual cycle; leave harmonics as None")

    def _millimetres(self, X: Data, lengths: Any) -> tuple[Floats, Layout]:
        self._check_fitted()
        size, usual = self.n_features_in_, self._mean_rain
        return read_millimetres(X, lengths, names=self._names, n_columns=size, usual=usual)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"amounts": "exponential", "harmonics": None} | state)
        if "_root" in state:  # A pickle of 1.0.0
            self._amounts = ExponentialAmounts(
                self.threshold_, self._excess, vars(self).pop("_root")
            )
            self._cycle = Cycle.checked(_NO_CYCLE)

    def _state(self) -> dict[str, Any]:
        own = {"model": self.model_, "threshold": self.threshold_, "cycle": self._cycle.state()}
        mixtures = {"weights": self.weights_, "means": self.means_}
        parts = {"years": self._years, "drizzle": self._drizzle}
        own |= {key: part and part.state() for key, part in parts.items()}
        own |= {
            "spin_up": self._spin_up,
            "with_drizzle": self.drizzle_,
            "mean_rain": self._mean_rain,
        }
        return super()._state() | own | mixtures | self._amounts.state()

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.model_, size = state["model"], self.n_features_in_
        if "cycle" not in state:  # Format version 1 knew one kind of amounts.
            self.amounts = "exponential"
            state = state | {"cycle": _NO_CYCLE}
        is_seasonal = "copula_root" not in state
        fits = self._matches(self.model_) and self.n_categories_ == 2
        if not (fits and _can_carry(self.model_, "seasonal" if is_seasonal else "exponential")):
            raise ValueError("its model is not a fitted one of wet and dry at the same stations")
        n_states = len(self.model_.transmat_) if self.model_.capabilities.states else 1
        self._excess = MixedExponentials.checked(state, n_states, size)
        self.threshold_ = non_negative("threshold", state["threshold"])
        self._cycle = Cycle.checked(state["cycle"])
        if is_seasonal:
            self._amounts = SeasonalAmounts.checked(state, size, self.threshold_, self._cycle)
        else:
            self._amounts = ExponentialAmounts.checked(state, self.threshold_, self._excess)
        self._spin_up = whole_number("spin_up", state.get("spin_up", 0), 0, YEAR)
        self.drizzle_ = bool(state.get("with_drizzle"))
        self._mean_rain = non_negative("mean_rain", state.get("mean_rain") or 0) or None
        if state.get("drizzle"):
            self._drizzle = Drizzle.checked(state["drizzle"], size, self.threshold_)
        if state.get("years"):
            self._years = YearlyOccurrence.checked(
                state["years"], self.model_, self._cycle, self._spin_up
            )


def _can_carry(model: Any, amounts: str) -> bool:
    can = model.capabilities if isinstance(model, Estimator) else Capabilities(sequences=False)
    return can.sequences and not can.amounts and (can.restarts or amounts == "seasonal")
