"""The lockstep engine: one agent object for many agents, on arrays."""
