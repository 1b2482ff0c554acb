"""The hidden Markov model over a sparse logistic network."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from .._support.checks import non_negative, seed_sequence, whole_number
from .._support.threads import Pool
from .._support.types import Floats, Seed
from ..data.layout import Layout
from ..logistic.calibration import calibrate
from ..logistic.emissions import LogisticEmissions
from ..logistic.learning import LogisticLearner, LogisticProblem
from ..logistic.network import Network, logit
from ..markov import em
from ..markov.task import Task
from .engine import StateModel
from .markov_model import HiddenMarkovModel

_MOST_NEIGHBORS = 500


class LogisticHMM(HiddenMarkovModel):
    """An HMM of wet and dry days whose states share a sparse network of logistic regressions.

    A station's log odds are an intercept for the state, plus weights on its neighbours today and
    yesterday, on exponential moving averages of its own and the network's anomalies, and on the
    covariates.

    Parameters
    ----------
    n_neighbors : int
        Neighbours on the same day, among the stations that are earlier in a fixed order.
    n_lagged : int
        Neighbours yesterday, the station itself included.
    memory : bool
        Whether to use the moving averages, which give whole wet and dry seasons.
    penalty : float
        The precision of a normal prior that shrinks each weight to its mean over stations.
    calibrate : bool
        After EM, shift the intercepts and the covariates' weights until free simulations have the
        record's wet frequency and its dependence on the covariates. `history_` ends before that.
    pseudocount : float
        The precision of a prior that shrinks a station's intercepts to the states' mean effects.
        0 removes this prior and that of the transitions.
    n_categories : {None, 2}
        Only wet and dry are supported.

    Attributes
    ----------
    network_ : ccl.logistic.network.Network
        The neighbours, weights and intercepts.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> model = ccl.LogisticHMM().fit(X)
    >>> model.network_.today.shape, model.sample(90, 100).shape
    ((24, 12), (100, 90, 24))
    """

    _capabilities = replace(HiddenMarkovModel._capabilities, fills=True, binary=True)
    _period = 360  # the fewest steps in a cycle of the covariates: any calendar's year has so many

    emissions_: LogisticEmissions

    def __init__(
        self,
        n_components: int = 8,
        *,
        n_neighbors: int = 12,
        n_lagged: int = 6,
        memory: bool = True,
        penalty: float = 10.0,
        calibrate: bool = True,
        n_init: int = 1,
        max_iter: int = 200,
        tol: float = 1e-4,
        pseudocount: float = 5.0,
        n_categories: int | None = None,
        covariate_penalty: float = 1.0,
        covariate_components: int | None = None,
        unreduced_covariates: int = 0,
        init: StateModel | None = None,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.n_neighbors = n_neighbors
        self.n_lagged = n_lagged
        self.memory = memory
        self.penalty = penalty
        self.calibrate = calibrate
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.pseudocount = pseudocount
        self.n_categories = n_categories
        self.covariate_penalty = covariate_penalty
        self.covariate_components = covariate_components
        self.unreduced_covariates = unreduced_covariates
        self.init = init
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def network_(self) -> Network:
        """The neighbours, weights and intercepts."""
        self._check_fitted()
        return self.emissions_.network

    def _run(self, task: Task, starts: list[em.Start], layout: Layout) -> tuple[em.Run, Floats]:
        penalty = non_negative("penalty", self.penalty)
        blank = self._structure(task, starts[0])
        problem = LogisticProblem(task, blank, penalty, float(self.pseudocount), self._period)
        run, scores = em.fit(task, partial(LogisticLearner, problem), starts)
        del problem  # and its workspaces
        if self.calibrate:
            run = calibrate(run, task, seed_sequence(self.random_state))
        return run, scores

    def _structure(self, task: Task, start: em.Start) -> Network:
        """Return the network without weights: that of `init` if it has the same shape."""
        n_today = whole_number("n_neighbors", self.n_neighbors, 0, _MOST_NEIGHBORS)
        n_yesterday = whole_number("n_lagged", self.n_lagged, 0, _MOST_NEIGHBORS)
        if isinstance(start, em.WarmStart) and start.model:
            old, size = start.model.emissions.network, task.days.codes.shape[1]
            shape = min(n_today, size - 1), min(n_yesterday, size), bool(self.memory)
            if (old.today.shape[1], old.yesterday.shape[1], old.memory) == shape:
                blank: Network = replace(old, intercepts=logit(old.mean)[None], opening=None)
                return replace(blank, weights=0 * old.weights[:, : old.n_fixed])
        with Pool(task.n_threads if task.is_large else 1, task.is_slow) as pool:
            return Network.screened(
                task.days, (n_today, n_yesterday), bool(self.memory), pool, task.verbose
            )

    def _load_emissions(self, fields: dict[str, Any]) -> LogisticEmissions:
        emissions, covariates = LogisticEmissions.checked(fields), fields["covariates"]
        n_covariates = emissions.network.weights.shape[1] - emissions.network.n_fixed
        if n_covariates != (len(covariates["origin"]) if covariates else 0):
            raise ValueError("its weights do not match its neighbours and covariates")
        return emissions
