"""Models of sequences that have no hidden state."""

from __future__ import annotations

from typing import Any

from .engine import OneForestModel
from .parameters import Links
from .sequence import SequenceModel


class IndependentChains(SequenceModel, OneForestModel):
    """A first-order Markov chain at each station: the classic weather generator.

    Parameters
    ----------
    pseudocount : float
        The weight of imaginary days, spread evenly over each table.
    n_categories : int, optional
        By default the largest code plus one, and at least 2.
    n_jobs : int, optional
        Threads for filling gaps; -1 is every core.
    """

    _links = Links.OWN_YESTERDAY

    def __init__(
        self,
        *,
        pseudocount: float = 2.0,
        n_categories: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.pseudocount = pseudocount
        self.n_categories = n_categories
        self.n_jobs = n_jobs


class ChainChowLiuForest(SequenceModel, OneForestModel):
    """Each day is a conditional Chow-Liu forest given the day before (CCLF).

    Parameters
    ----------
    pseudocount, n_categories, edge_penalty, n_jobs
        As for `ConditionalChowLiuHMM`.
    max_iter, tol
        For EM, which is needed only if there are gaps.
    """

    _links = Links.TODAY_OR_YESTERDAY

    def __init__(
        self,
        *,
        pseudocount: float = 2.0,
        n_categories: int | None = None,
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
