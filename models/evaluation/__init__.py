"""How good a model is. Only `trial` and `assessment` fit models; the rest needs no Numba."""
