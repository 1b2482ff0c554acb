"""One reader for each kind of layout."""
