"""Temperature and radiation, given the rain."""
