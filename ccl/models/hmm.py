"""The hidden Markov models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from . import storage
from .checks import finite_array, non_negative, whole_number
from .covariates import Scaling, match_covariates, read_covariates
from .days import Days
from .engine import ForestModel
from .forest import Forest
from .layout import Layout
from .parameters import Links
from .sequence import SequenceModel
from .types import Data, Floats, Seed

HmmT = TypeVar("HmmT", bound="HiddenMarkovModel")


class HiddenMarkovModel(SequenceModel):
    """A Markov chain of states, each of which emits a day from its own forest.

    With covariates z, P(k | j) is proportional to ``transmat_[j, k] * exp(coef_[k] @ z)``, and
    likewise with `startprob_` on the first day; z is measured from `covariate_origin_`.

    Attributes
    ----------
    coef_ : ndarray of shape (states, features), or None
        Per unit of each covariate as given.
    covariate_origin_ : ndarray of shape (features,), or None
        Zero for a covariate whose training values reach zero; otherwise their mean.
    covariate_names_ : tuple of str, or None
    """

    _markov = True

    coef_: Floats | None = None
    covariate_origin_: Floats | None = None
    covariate_names_: tuple[str, ...] | None = None
    _n_free_covariates = 0

    def __init__(
        self,
        n_components: int = 5,
        *,
        n_init: int = 10,
        max_iter: int = 200,
        tol: float = 1e-5,
        pseudocount: float = 2.0,
        n_categories: int | None = None,
        edge_penalty: Any = None,
        covariate_penalty: float = 1.0,
        covariate_components: int | None = None,
        unreduced_covariates: int = 0,
        init: ForestModel | None = None,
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
        self.covariate_penalty = covariate_penalty
        self.covariate_components = covariate_components
        self.unreduced_covariates = unreduced_covariates
        self.init = init
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @classmethod
    def from_parameters(
        cls: type[HmmT], startprob: Any, transmat: Any, forests: Sequence[Forest], coef: Any = None
    ) -> HmmT:
        """Return a fitted model with these parameters, its states in the order given."""
        model = cls._from_parameters(startprob, transmat, forests)
        if coef is not None:
            model.coef_ = finite_array("coef", coef, (len(forests), None))
            model._n_free_covariates = model.coef_.shape[1]
            model.covariate_origin_ = np.zeros(model.coef_.shape[1])
        return model

    @property
    def n_parameters_(self) -> int:
        """The number of free probabilities and coefficients."""
        return super().n_parameters_ + (len(self.forests_) - 1) * self._n_free_covariates

    def _fit_days(self, days: Days, layout: Layout, covariates: Data) -> None:
        if self.edge_penalty is not None and not self._links.learned:
            raise ValueError(f"{type(self).__name__} has no edges; leave edge_penalty as None")
        init = self.init
        driven = init if isinstance(init, HiddenMarkovModel) and init.coef_ is not None else None
        if driven:
            days = replace(days, tilt=driven._tilt(covariates, layout))
        if covariates is None:
            if self.covariate_components is not None:
                raise ValueError("covariate_components is set, but fit was given no covariates")
            self._fit(days, layout.names)
            self.coef_ = self.covariate_origin_ = self.covariate_names_ = None
            self._n_free_covariates = 0
            return
        values, names = match_covariates(covariates, layout, driven and driven.covariate_names_)
        scaling = Scaling.learn(values, self.covariate_components, self.unreduced_covariates)
        warm: Any = np.zeros((len(init.forests_) if init else 0, scaling.basis.shape[1]))
        if driven:
            coef, origin = driven._coefficients()
            scaling = replace(scaling, origin=origin)
            warm = np.linalg.lstsq(scaling.basis, coef.T, rcond=None)[0].T.copy()
        penalty = non_negative("covariate_penalty", self.covariate_penalty)
        rule = {"covariates": scaling.apply(values), "covariate_penalty": penalty}
        coefficients = self._fit(days, layout.names, rule_changes=rule, warm_coefficients=warm)
        self.coef_ = np.einsum("kr,fr->kf", coefficients, scaling.basis)
        self.covariate_origin_, self.covariate_names_ = scaling.origin, names
        self._n_free_covariates = scaling.basis.shape[1]

    def _coefficients(self) -> tuple[Floats, Floats]:
        coef = finite_array("coef_", self.coef_, (len(self.forests_), None))
        if self.covariate_origin_ is None:
            return coef, np.zeros(coef.shape[1])
        return coef, finite_array("covariate_origin_", self.covariate_origin_, coef.shape[1:])

    def _is_driven(self, covariates: Data) -> bool:
        if covariates is None and self.coef_ is not None:
            raise ValueError("this model was fitted with covariates; give them here too")
        if covariates is not None and self.coef_ is None:
            raise ValueError("this model was fitted without covariates; leave them out, or refit")
        return covariates is not None

    def _tilt(self, covariates: Data, layout: Layout) -> Floats | None:
        if not self._is_driven(covariates):
            return None
        coef, origin = self._coefficients()
        values, _ = match_covariates(covariates, layout, self.covariate_names_, len(origin))
        return _log_odds(values - origin, coef)

    def _tilts(self, covariates: Data) -> list[Floats] | None:
        if not self._is_driven(covariates):
            return None
        coef, origin = self._coefficients()
        values, layout = read_covariates(covariates, self.covariate_names_, len(origin))
        return layout.split(_log_odds(values - origin, coef))

    def _state(self) -> dict[str, Any]:
        drivers = None
        if self.coef_ is not None:
            coef, origin = self._coefficients()
            names, n_free = self.covariate_names_, self._n_free_covariates
            drivers = {"coef": coef, "origin": origin, "names": names, "n_free": n_free}
        return super()._state() | {"covariates": drivers}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        if (drivers := state["covariates"]) is not None:
            self.coef_, self.covariate_origin_ = drivers["coef"], drivers["origin"]
            self.coef_, self.covariate_origin_ = self._coefficients()
            self.covariate_names_ = storage.names(drivers["names"], self.coef_.shape[1])
            self._n_free_covariates = whole_number("n_free", drivers["n_free"], 0)


def _log_odds(values: Floats, coef: Floats) -> Floats:
    tilt: Floats = np.einsum("tf,kf->tk", values, coef, order="C")
    if not np.abs(tilt).max() < 1e9:
        raise ValueError("covariates are far outside the range of training; check their units")
    return tilt


class IndependentHMM(HiddenMarkovModel):
    """HMM-CI, the baseline: given the state, stations are independent.

    Its parameters are those of `ConditionalChowLiuHMM`, but `edge_penalty` is refused.
    """

    _links = Links.NONE


class ChowLiuHMM(HiddenMarkovModel):
    """HMM-CL: each state emits a Chow-Liu tree over the day's stations.

    Its parameters are those of `ConditionalChowLiuHMM`.
    """

    _links = Links.TODAY


class ConditionalChowLiuHMM(HiddenMarkovModel):
    """HMM-CCL: each state emits a forest whose parents are stations today or yesterday.

    Parameters
    ----------
    n_components : int
        The number of hidden states.
    n_init : int
        Random starts; the one with the best objective is kept.
    max_iter : int
        The most EM iterations of a start. Reaching it warns, unless `tol` is 0.
    tol : float
        EM stops when an iteration gains less than this many nats per reading.
    pseudocount : float
        The weight, per state, of imaginary days spread evenly. 0 removes every prior.
    n_categories : int, optional
        By default the largest code plus one, and at least 2.
    edge_penalty : float, "bic" or array of shape (stations, stations), optional
        Nats taken off each edge's gain; an edge that no longer gains is dropped. The array is
        symmetric, and its diagonal is for a station's own yesterday. See `distance_penalty`.
    covariate_penalty : float
        The precision of a normal prior on the coefficients of the standardised covariates.
    covariate_components : int, optional
        Use only this many principal components of the covariates.
    unreduced_covariates : int
        The last so many covariates, such as harmonics, stay out of the components.
    init : fitted model, optional
        Make one start, from this model.
    random_state : int or numpy.random.Generator, optional
    n_jobs : int, optional
        Threads; None is one and -1 every core. The result does not depend on it.
    verbose : bool
        Show a progress bar.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> model = ccl.ConditionalChowLiuHMM(n_components=4).fit(X)
    >>> model.sample(90, 100).shape
    (100, 90, 24)
    """

    _links = Links.TODAY_OR_YESTERDAY


class PersistentChowLiuHMM(HiddenMarkovModel):
    """HMM-PCL: each station depends on its own yesterday and on one station today.

    It keeps the wet and dry spells that HMM-CCL shortens. Its parameters are those of
    `ConditionalChowLiuHMM`; its forests' tables are ``table[v, own, a, b]``.
    """

    _links = Links.PERSISTENT
