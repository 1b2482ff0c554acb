"""From the readings of several files to one record."""
