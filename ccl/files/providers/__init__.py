"""Providers' own layouts.

A module has `recognises(table)` and `read(table, options)`; or, if its files are not plain tables,
`recognises_text(text)` and `read_text(source, text, options)`. A signature must be the provider's
alone, and its other products are refused.
"""
