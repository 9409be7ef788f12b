"""The agent interface, a file per algorithm, and the step rules of dual."""
