"""Rankfill beside its peers and its papers. Run each module with `python -m`."""
