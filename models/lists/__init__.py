"""The fitted model, its answers and its bytes. NumPy only, because web workers must not load Numba."""
