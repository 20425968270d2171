"""Matrix completion by the methods of five papers: penalties, solvers, the rank search, and `complete`."""
