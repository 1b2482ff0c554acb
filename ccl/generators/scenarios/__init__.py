"""Another climate from the same fit: what is asked for, and the changes that deliver it."""
