"""Matrices and images with gaps: reading them, and writing them back filled."""
