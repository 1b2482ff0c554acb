"""A Markov chain of hidden states, which covariates may drive."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._support.checks import finite_array, non_negative, whole_number
from .._support.types import Data, Floats
from ..data.covariates import Check, Scaling, match_covariates
from ..data.days import Days
from ..data.layout import Layout
from ..data.unusual import warn_if_far, warn_of_outliers
from ..markov.parameters import Parameters
from . import storage
from .sequence import SequenceModel


class HiddenMarkovModel(SequenceModel):
    """A Markov chain of states, each of which emits a day in its own way.

    With covariates z, P(k | j) is proportional to ``transmat_[j, k] * exp(coef_[k] @ z)``, and
    likewise with `startprob_` on the first day; z is measured from `covariate_origin_`.
    To make a model of your own, subclass it as the manual's page on the architecture shows.

    Attributes
    ----------
    coef_ : ndarray of shape (states, features), or None
        Per unit of each covariate as given.
    covariate_origin_ : ndarray of shape (features,), or None
        Zero for a covariate whose training values reach zero; otherwise their mean.
    covariate_names_ : tuple of str, or None

    Examples
    --------
    >>> import ccl
    >>> isinstance(ccl.ChowLiuHMM(), ccl.HiddenMarkovModel)
    True
    """

    _markov = True
    _capabilities = replace(SequenceModel._capabilities, covariates=True, restarts=True)

    covariate_penalty: float = 1.0
    covariate_components: int | None = None
    unreduced_covariates: int = 0

    coef_: Floats | None = None
    covariate_origin_: Floats | None = None
    _n_free_covariates = 0
    _covariate_bounds: Floats | None = None  # (2, features): the range of the training values

    @property
    def n_parameters_(self) -> int:
        """The number of free probabilities and coefficients."""
        return super().n_parameters_ + (len(self.startprob_) - 1) * self._n_free_covariates

    def _fit_days(self, days: Days, layout: Layout, covariates: Data) -> None:
        init, origin, names = self.init, None, None
        if isinstance(init, HiddenMarkovModel) and init.coef_ is not None:
            origin, names = init._covariate_origin(covariates), init.covariate_names_
        if covariates is None:
            if self.covariate_components is not None:
                raise ValueError("covariate_components is set, but fit was given no covariates")
            self._fit(days, layout)
            self.coef_ = self.covariate_origin_ = self.covariate_names_ = None
            self._n_free_covariates, self._covariate_bounds = 0, None
            return
        n_features = None if origin is None else len(origin)
        check = warn_of_outliers if self._warns else None
        values, names = match_covariates(covariates, layout, names, n_features, check)
        scaling = Scaling.learn(values, self.covariate_components, self.unreduced_covariates)
        if origin is not None:
            scaling = replace(scaling, origin=origin)
        self.coef_ = self._fit(
            replace(days, covariates=values - scaling.origin),
            layout,
            covariates=scaling.apply(values),
            covariate_penalty=non_negative("covariate_penalty", self.covariate_penalty),
            basis=scaling.basis,
        )
        self.covariate_origin_, self.covariate_names_ = scaling.origin, names
        self._n_free_covariates = scaling.basis.shape[1]
        self._covariate_bounds = np.array([values.min(axis=0), values.max(axis=0)])

    def _set_covariates(self, coef: Any, origin: Any, names: Any) -> None:
        self.coef_, self.covariate_origin_ = coef, origin
        self.coef_, self.covariate_origin_ = self._coefficients()
        self._n_free_covariates = self.coef_.shape[1]
        self.covariate_names_ = storage.labels("covariate_names", names, self.coef_.shape[1])

    def _coefficients(self) -> tuple[Floats, Floats]:
        coef = finite_array("coef_", self.coef_, (len(self.startprob_), None))
        if self.covariate_origin_ is None:
            return coef, np.zeros(coef.shape[1])
        return coef, finite_array("covariate_origin_", self.covariate_origin_, coef.shape[1:])

    def _covariate_origin(self, covariates: Data) -> Floats | None:
        if covariates is None and self.coef_ is not None:
            raise ValueError("this model was fitted with covariates; give them here too")
        if covariates is not None and self.coef_ is None:
            raise ValueError("this model was fitted without covariates; leave them out, or refit")
        return None if covariates is None else self._coefficients()[1]

    def _covariate_check(self) -> Check:
        bounds = self._known_bounds()
        return None if bounds is None else partial(warn_if_far, bounds)

    def _known_bounds(self) -> Floats | None:
        """Return the training range, unless `coef_` has since been given other covariates."""
        bounds, origin = self._covariate_bounds, self._coefficients()[1]
        return bounds if bounds is not None and bounds.shape[1] == len(origin) else None

    def _parameters(self) -> Parameters:
        model = super()._parameters()
        return model if self.coef_ is None else replace(model, coefficients=self._coefficients()[0])

    def _state(self) -> dict[str, Any]:
        fields = None
        if self.coef_ is not None:
            coef, origin = self._coefficients()
            names, n_free = self.covariate_names_, self._n_free_covariates
            fields = {"coef": coef, "origin": origin, "names": names, "n_free": n_free}
            if (bounds := self._known_bounds()) is not None:
                fields["bounds"] = bounds
        return super()._state() | {"covariates": fields}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        if (fields := state["covariates"]) is not None:
            self._set_covariates(fields["coef"], fields["origin"], fields["names"])
            self._n_free_covariates = whole_number("n_free", fields["n_free"], 0)
            if "bounds" in fields:
                shape = 2, len(fields["origin"])
                self._covariate_bounds = finite_array("bounds", fields["bounds"], shape)
