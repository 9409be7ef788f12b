"""A scenario as arrays, the route subproblem and the certificate."""
