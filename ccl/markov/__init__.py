"""Hidden Markov machinery. It sees arrays, and emissions through `emissions.Emissions`."""

from .emissions import Emissions, Estimate, Learner, Walk

__all__ = ["Emissions", "Estimate", "Learner", "Walk"]
