"""The central solver that the agents are checked against."""
