"""Inference in the chain of hidden states. It sees arrays only, and nothing of forests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _core
from .._support.types import Flags, Floats, Ints

# Scaled probabilities are exact if no start or transition is rarer than this; otherwise use logs.
_RAREST_SCALED = 1e-30


def quiet_log(values: Floats) -> Floats:
    """Return logs, with minus infinity for zero and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


class Smoothed(NamedTuple):
    """The result of forward-backward.

    Attributes
    ----------
    scores : ndarray, shape (N,)
        They sum to each sequence's log-likelihood.
    posteriors : ndarray, shape (K, N)
    transition_counts : ndarray, shape (K + 1, K)
        Expected transitions, then expected starts.
    """

    scores: Floats
    posteriors: Floats
    transition_counts: Floats


class Chain:
    """A Markov chain over concatenated sequences; log emissions have shape (K, N).

    With `logit_offsets` c, P(k | j) on a day is transitions[j, k] exp(c[k]) / Z[j]. The factor
    exp(c[k]) goes with that day's emission and 1 / Z[j] with the day before's, which leaves
    a homogeneous chain with the same posterior and likelihood.
    """

    def __init__(
        self, start: Floats, transitions: Floats, firsts: Flags, logit_offsets: Floats | None = None
    ) -> None:
        self.start, self.transitions = start, transitions
        self._firsts = firsts.view(np.uint8)
        self._scaled = np.minimum(start, transitions).min() >= _RAREST_SCALED
        self._offset_terms: Floats | None = None
        if logit_offsets is not None:
            log_z = _core.log_normalisers(transitions, logit_offsets)
            self._log_z_tomorrow = np.roll(log_z, -1, axis=0)
            self._log_z_tomorrow[np.roll(firsts, -1)] = 0
            terms = logit_offsets - self._log_z_tomorrow
            start_logits = quiet_log(start) + logit_offsets[firsts]
            terms[firsts] -= np.logaddexp.reduce(start_logits, axis=1, keepdims=True)
            self._offset_terms = np.ascontiguousarray(terms.T)

    def absorb_offsets(self, log_emissions: Floats) -> Floats:
        """Return the emissions of the equivalent homogeneous chain."""
        return log_emissions if self._offset_terms is None else log_emissions + self._offset_terms

    def filter(self, log_emissions: Floats) -> tuple[Floats, Floats]:
        """Return log P(day | earlier days), and P(state | days so far) with shape (N, K)."""
        if len(self.start) == 1:
            return log_emissions[0], np.ones((len(self._firsts), 1))
        if self._scaled and self._offset_terms is None:
            trellis = _core.Trellis(len(self.start), self._firsts)
            return trellis.forward(self.start, self.transitions, log_emissions), trellis.filtered()
        scores, log_filtered = self._log_forward(self.absorb_offsets(log_emissions))
        if self._offset_terms is not None:  # Take tomorrow's 1 / Z out again.
            log_filtered += self._log_z_tomorrow
            totals = np.logaddexp.reduce(log_filtered, axis=1)
            log_filtered -= totals[:, None]
            scores += np.diff(totals, prepend=0)
        return scores, np.exp(log_filtered)

    def smooth(
        self, log_emissions: Floats, trellis: _core.Trellis | None = None, by_day: bool = True
    ) -> Smoothed:
        """Run forward-backward. If a score is minus infinity, the rest means nothing.

        Unless `by_day`, only the sum of the scores is right.
        """
        if len(self.start) == 1:
            return Smoothed(log_emissions[0], np.ones_like(log_emissions), np.ones((2, 1)))
        if self._scaled:
            trellis = trellis or _core.Trellis(len(self.start), self._firsts)
            logs = self.absorb_offsets(log_emissions)
            scores = trellis.forward(self.start, self.transitions, logs, by_day)
            posteriors = np.empty_like(log_emissions)
            return Smoothed(scores, posteriors, trellis.backward(posteriors))
        scores, log_filtered, beta = self.log_messages(log_emissions)
        with np.errstate(invalid="ignore"):
            posteriors = np.ascontiguousarray(np.exp(log_filtered + beta).T)
        predecessors = _core.Predecessors(self.transitions, log_filtered, self._firsts)
        return Smoothed(scores, posteriors, predecessors.transition_counts(posteriors))

    def log_messages(self, log_emissions: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the scores, log filtered and log beta; the last two sum to the log posterior."""
        logs = self.absorb_offsets(log_emissions)
        scores, log_filtered = self._log_forward(logs)
        log_beta = _core.log_backward(self.transitions, logs, self._firsts, scores)
        return scores, log_filtered, log_beta

    def likeliest_path(self, log_emissions: Floats) -> Ints:
        """Return the Viterbi path."""
        logs = quiet_log(self.start), quiet_log(self.transitions)
        return _core.viterbi(*logs, self.absorb_offsets(log_emissions), self._firsts)

    def draw_path(self, log_emissions: Floats, rng: np.random.Generator) -> Ints:
        """Draw the states from their joint posterior."""
        _, log_filtered = self._log_forward(self.absorb_offsets(log_emissions))
        predecessors = _core.Predecessors(self.transitions, log_filtered, self._firsts)
        return predecessors.draw_path(rng.random(len(log_filtered)))

    def _log_forward(self, logs: Floats) -> tuple[Floats, Floats]:
        return _core.log_forward(self.start, self.transitions, logs, self._firsts)
