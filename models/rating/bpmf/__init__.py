"""Bayesian matrix factorization (BPMF), started from the completed matrix. `--refine` asks for it."""
