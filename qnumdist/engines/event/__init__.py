"""The event engine: a SimPy process for each agent."""
