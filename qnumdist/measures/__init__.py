"""Entanglement measures and their convexity."""
