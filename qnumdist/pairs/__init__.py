"""Plays an allocation one entangled pair at a time, as a check on what the model predicts for it."""
