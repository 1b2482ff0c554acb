"""One reader for each layout. A provider's has `recognises(table)` and `read(table, options)`."""
