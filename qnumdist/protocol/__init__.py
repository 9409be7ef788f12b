"""Link and route agents, their step rules and the baseline algorithms."""
