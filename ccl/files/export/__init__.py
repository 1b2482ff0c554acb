"""Long series to disk, a block of days at a time."""
