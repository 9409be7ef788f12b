"""The problem: measures, convexity, scenarios, utility, the route subproblem and the certificate."""
