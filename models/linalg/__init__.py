"""Sparse matrices kept as blocks, wherever those live, and low-rank matrices kept as factors."""
