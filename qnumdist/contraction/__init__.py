"""Predicts how fast each step converges, by linearising a round at the optimum. See docs/stability.md."""
