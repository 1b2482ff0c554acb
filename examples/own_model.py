"""A model defined outside ccl: in each state, every station is wet with the same probability."""

import numpy as np

import ccl
from ccl.markov import Emissions, Estimate, Learner


class Coins(Emissions):
    """A probability of a wet day for each state."""

    def __init__(self, wet, n_stations):
        self.wet, self.n_stations = np.asarray(wet, dtype=float), n_stations

    @property
    def marginals(self):
        return np.repeat(np.c_[1 - self.wet, self.wet][:, None], self.n_stations, axis=1)

    @property
    def n_parameters(self):
        return len(self.wet)

    def log_emissions(self, days):
        return log_probabilities(self.wet, days.codes)

    def walk(self, past, n_sequences):
        return CoinWalk(self)

    def select(self, states):
        return Coins(self.wet[states], self.n_stations)

    def fields(self):
        return {"wet": self.wet}


class CoinWalk:
    def __init__(self, coins):
        self.coins = coins

    def draw(self, states, covariates, rng):
        return rng.random((len(states), self.coins.n_stations)) < self.coins.wet[states, None]

    def advance(self, codes, covariates):
        return log_probabilities(self.coins.wet, codes)


def log_probabilities(wet, codes):
    n_wet, n_dry = (codes == 1).sum(axis=1), (codes == 0).sum(axis=1)
    return np.outer(np.log(wet), n_wet) + np.outer(np.log(1 - wet), n_dry)


class CoinLearner(Learner):
    def improve(self, weights, old):
        codes = self.task.days.codes
        wet = (weights @ (codes == 1).sum(axis=1) + 1) / (weights @ (codes >= 0).sum(axis=1) + 2)
        return Estimate(wet, log_probabilities(wet, codes), np.log(wet * (1 - wet)).sum())

    def finish(self, estimate):
        return Coins(estimate.parameters, self.task.days.codes.shape[1])


class CoinHMM(ccl.HiddenMarkovModel):
    def __init__(self, n_components=3, n_init=2, random_state=0):
        self.n_components, self.n_init, self.random_state = n_components, n_init, random_state

    def _learner(self, task):
        return CoinLearner(task)

    def _load_emissions(self, fields):
        return Coins(fields["wet"], self.n_features_in_)


if __name__ == "__main__":
    ccl.register_model(CoinHMM, "coins")
    X = ccl.synthetic_network(8, 6).seasons()
    CoinHMM().fit(X).save("coins.json")
    print(ccl.load("coins.json").emissions_.wet.round(2))
    print(ccl.compare(X, models=["coins", "hmm-ci"], states=[2, 3], folds=2).best)
