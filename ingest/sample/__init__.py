"""The `sample` data set: generated from a seed, with made-up titles. No real person gave these ratings."""

from ingest.sample.ratings import DOMAINS, SCALE, generate

__all__ = ["DOMAINS", "SCALE", "generate"]
