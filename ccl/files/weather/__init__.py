"""Temperature and radiation, read beside the rain."""
