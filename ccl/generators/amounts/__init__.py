"""Millimetres on top of a model of wet and dry days."""
