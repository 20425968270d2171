"""Refinement: average over the posterior of the factors, starting from the completed matrix."""
