"""The hidden Markov models whose states emit forests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from .._support.types import Seed
from ..data.sizes import Categories
from ..forests.forest import Forest
from ..forests.links import Links
from .engine import StateModel
from .forest_model import ForestModel
from .markov_model import HiddenMarkovModel

HmmT = TypeVar("HmmT", bound="ForestHMM")


class ForestHMM(HiddenMarkovModel, ForestModel):
    """A hidden Markov model whose states emit forests."""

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
        covariate_penalty: float = 1.0,
        covariate_components: int | None = None,
        unreduced_covariates: int = 0,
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
        self.covariate_penalty = covariate_penalty
        self.covariate_components = covariate_components
        self.unreduced_covariates = unreduced_covariates
        self.init = init
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @classmethod
    def from_parameters(
        cls: type[HmmT],
        startprob: Any,
        transmat: Any,
        forests: Sequence[Forest],
        coef: Any = None,
        *,
        covariate_origin: Any = None,
        covariate_names: Any = None,
        feature_names: Any = None,
    ) -> HmmT:
        """Return a fitted model with these parameters, its states in the order given.

        Parameters
        ----------
        startprob : array_like, shape (states,)
        transmat : array_like, shape (states, states)
        coef : array_like, shape (states, features), optional
            The covariates' coefficients, as in `coef_`. `aic` and `bic` count all of them as free.
        covariate_origin : array_like, shape (features,), optional
            As in `covariate_origin_`; by default zero.
        covariate_names : sequence of str, optional
            With these, covariates in labelled tables are matched by name.
        """
        model = cls._from_parameters(startprob, transmat, forests, feature_names)
        if coef is not None:
            model._set_covariates(coef, covariate_origin, covariate_names)
        elif covariate_origin is not None or covariate_names is not None:
            raise ValueError("covariate_origin and covariate_names describe coef; give that too")
        return model


class IndependentHMM(ForestHMM):
    """HMM-CI, the baseline: given the state, stations are independent.

    Parameters
    ----------
    edge_penalty, n_neighbors : None
        This model has no edges, so anything else is refused.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> model = ccl.IndependentHMM(n_components=3).fit(X)
    >>> model.predict_proba(X[0]).shape
    (184, 3)
    """

    _links = Links.NONE


class ChowLiuHMM(ForestHMM):
    """HMM-CL: each state emits a Chow-Liu tree over the day's stations.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> model = ccl.ChowLiuHMM(n_components=3).fit(X)
    >>> len(model.forests_[0].edges())  # a tree over 24 stations
    23
    """

    _links = Links.TODAY


class ConditionalChowLiuHMM(ForestHMM):
    """HMM-CCL: each state emits a forest whose parents are stations today or yesterday.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> model = ccl.ConditionalChowLiuHMM(n_components=4).fit(X)
    >>> model.sample(90, 100).shape
    (100, 90, 24)
    """

    _links = Links.TODAY_OR_YESTERDAY


class PersistentChowLiuHMM(ForestHMM):
    """HMM-PCL: each station depends on its own yesterday and on one station today.

    It keeps the wet and dry spells that HMM-CCL shortens. Its forests' tables are
    ``table[v, own, a, b]``.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> model = ccl.PersistentChowLiuHMM(n_components=3, n_init=2).fit(X)
    >>> model.forests_[0].table.shape
    (24, 3, 2, 2)
    """

    _links = Links.PERSISTENT
