"""Fitting on several machines: a Dask back end for the blocks of `models.linalg`."""
