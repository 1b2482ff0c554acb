"""Models of sequences that have no hidden state."""

from __future__ import annotations

from typing import Any

from ..data.sizes import Categories
from ..forests.links import Links
from .forest_model import OneForestModel
from .sequence import SequenceModel


class IndependentChains(SequenceModel, OneForestModel):
    """A first-order Markov chain at each station: the classic weather generator.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> ccl.IndependentChains().fit(X).forecast_proba(X[0], n_days=7).shape
    (7, 24, 2)
    """

    _links = Links.OWN_YESTERDAY

    def __init__(
        self,
        *,
        pseudocount: float = 2.0,
        n_categories: Categories = None,
        n_jobs: int | None = None,
    ) -> None:
        self.pseudocount = pseudocount
        self.n_categories = n_categories
        self.n_jobs = n_jobs


class ChainChowLiuForest(SequenceModel, OneForestModel):
    """Each day is a conditional Chow-Liu forest given the day before (CCLF).

    It needs EM, and so `max_iter` and `tol`, only if there are gaps.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> model = ccl.ChainChowLiuForest().fit(X)
    >>> model.score(X) > ccl.IndependentChains().fit(X).score(X)
    True
    """

    _links = Links.TODAY_OR_YESTERDAY

    def __init__(
        self,
        *,
        pseudocount: float = 2.0,
        n_categories: Categories = None,
        edge_penalty: Any = None,
        max_iter: int = 200,
        tol: float = 1e-5,
        n_jobs: int | None = None,
    ) -> None:
        self.pseudocount = pseudocount
        self.n_categories = n_categories
        self.edge_penalty = edge_penalty
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
