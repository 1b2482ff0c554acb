"""A module for each command: `configure` adds its arguments, and `run` runs it."""
