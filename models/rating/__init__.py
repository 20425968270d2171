"""From a completed matrix to predictions: the Bayesian sampler, intervals, temporal bias and fold-in."""
