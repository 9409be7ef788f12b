"""The SimPy event engine, the lockstep array engine and their observer."""
