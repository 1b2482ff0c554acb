"""What a model can do. Callers ask a model's `capabilities`, and never guess."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Capabilities:
    """A model's declaration of what it can do. Every model can `fit`, `sample` and `save`.

    Parameters
    ----------
    sequences : bool
        It models series of days, not independent rows.
    scores : bool
        It has a likelihood: `score` and `score_samples`.
    states : bool
        It has `predict`, `predict_proba`, `transmat_` and `emissions_`, if only for one state.
    forests : bool
        It has `forests_`.
    forecasts : bool
        It continues a `history`, in `sample` and in `forecast_proba`.
    fills : bool
        It has `impute_proba`, `impute` and `loo_proba`.
    covariates : bool
        It takes `covariates`.
    given : bool
        It takes `given`.
    edges : bool
        It learns edges, and so honours `edge_penalty` and `n_neighbors` if it has them.
    restarts : bool
        It has hidden states, `n_components`, and keeps the best of `n_init` random starts.
    members : bool
        It is an average of `members_`.
    binary : bool
        It knows only the codes 0 and 1.
    amounts : bool
        It takes and gives millimetres; `categorical_` is its model of wet and dry.

    Examples
    --------
    >>> import ccl
    >>> ccl.WilksGenerator().capabilities.scores
    False
    """

    sequences: bool = True
    scores: bool = False
    states: bool = False
    forests: bool = False
    forecasts: bool = False
    fills: bool = False
    covariates: bool = False
    given: bool = False
    edges: bool = False
    restarts: bool = False
    members: bool = False
    binary: bool = False
    amounts: bool = False
