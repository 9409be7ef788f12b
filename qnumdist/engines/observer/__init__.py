"""Watches a run from outside the protocol. It knows no engine."""
