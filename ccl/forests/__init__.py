"""Emissions that are forests: the record of one, the M-step, filling and simulation."""
