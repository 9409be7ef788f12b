"""Grids of runs, executors and resuming."""
