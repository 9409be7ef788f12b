"""Scenario, topology and result files."""
