"""Other libraries' HMM-CI and Chow-Liu tree, each in its fastest setting.

Each HMM starts from a ccl model's parameters, and gives its log-likelihood there and a function
that runs one iteration of EM.
"""

import numpy as np


def wet_probabilities(model):
    return np.array([forest.marginal[:, 1] for forest in model.forests_])


def hmmlearn(model, X):
    from hmmlearn.base import BaseHMM

    class Bernoulli(BaseHMM):
        shift = 0.0

        def _compute_likelihood(self, X):
            logs = X @ (np.log(self.wet) - np.log1p(-self.wet)).T + np.log1p(-self.wet).sum(axis=1)
            if X.shape[1] > 500:  # The fast, scaled recursion would underflow.
                peaks = logs.max(axis=1, keepdims=True)
                self.shift, logs = self.shift + peaks.sum(), logs - peaks
            return np.exp(logs)

        def _initialize_sufficient_statistics(self):
            return super()._initialize_sufficient_statistics() | {"days": 0, "wet": 0}

        def _accumulate_sufficient_statistics(self, stats, X, lattice, posteriors, *messages):
            super()._accumulate_sufficient_statistics(stats, X, lattice, posteriors, *messages)
            stats["days"] += posteriors.sum(axis=0)
            stats["wet"] += posteriors.T @ X

        def _do_mstep(self, stats):
            super()._do_mstep(stats)
            self.wet = (stats["wet"] + 1) / (stats["days"][:, None] + 2)

    peer = Bernoulli(len(model.forests_), implementation="scaling", init_params="", params="st")
    peer.startprob_, peer.transmat_ = model.startprob_, model.transmat_
    peer.wet = wet_probabilities(model)
    days, lengths = X.reshape(-1, X.shape[2]).astype(float), [X.shape[1]] * len(X)
    score = peer.score(days, lengths) + peer.shift
    return score, lambda: peer._do_mstep(peer._do_estep(days, lengths)[0])


def dynamax(model, X):
    import jax
    from dynamax.hidden_markov_model import BernoulliHMM

    peer, days = BernoulliHMM(len(model.forests_), X.shape[2]), jax.numpy.asarray(X, "float32")
    params, properties = peer.initialize(
        initial_probs=jax.numpy.asarray(model.startprob_),
        transition_matrix=jax.numpy.asarray(model.transmat_),
        emission_probs=jax.numpy.asarray(wet_probabilities(model)),
    )
    state = peer.initialize_m_step_state(params, properties)

    @jax.jit
    def step(params, days):
        statistics, scores = jax.vmap(lambda x: peer.e_step(params, x))(days)
        return peer.m_step(params, properties, statistics, state)[0], scores.sum()

    return float(step(params, days)[1]), lambda: jax.block_until_ready(step(params, days))


def pomegranate(model, X):
    import torch
    from pomegranate.distributions import Bernoulli
    from pomegranate.hmm import DenseHMM

    def tensor(values):
        return torch.tensor(np.array(values), dtype=torch.float32)

    torch.set_num_threads(1)
    n_states, days = len(model.forests_), tensor(X)
    peer = DenseHMM(
        [Bernoulli(tensor(wet), check_data=False) for wet in wet_probabilities(model)],
        edges=tensor(model.transmat_),
        starts=tensor(model.startprob_),
        ends=torch.full((n_states,), 0.5),
        check_data=False,
    )
    score = float(peer.log_probability(days).sum()) - len(X) * np.log(0.5)
    return score, lambda: (peer.summarize(days), peer.from_summaries())


def deeprob(rows):
    """Return a tree's log-likelihood, and the function that fits it."""
    from deeprob.spn.structure.cltree import BinaryCLT

    data, size = rows.astype(np.float32), rows.shape[1]

    def fit():
        tree = BinaryCLT(list(range(size)), root=0)
        tree.fit(data, [[0, 1]] * size, alpha=0.5)  # ccl's pseudocount of 2
        return tree

    return float(fit().log_likelihood(data).sum(dtype=np.float64)), fit
