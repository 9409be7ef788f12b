"""Makes, starts and calls agents, for both engines."""
