"""Wet and dry years: a few regional indices, which move the odds and the amounts of rain."""
