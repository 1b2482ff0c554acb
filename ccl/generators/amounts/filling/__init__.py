"""Filling gaps in millimetres from the amounts at neighbouring stations."""
