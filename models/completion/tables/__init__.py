"""Filling the gaps of a plain matrix, with no offsets, weights or refinement."""
