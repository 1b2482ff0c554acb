"""Reading and writing station files."""
