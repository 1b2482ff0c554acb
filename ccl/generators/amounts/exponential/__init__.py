"""Exponential amounts: a mixture for each state and station, tied by a copula of all pairs."""
