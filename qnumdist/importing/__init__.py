"""Turns other tools' network files into scenarios."""
