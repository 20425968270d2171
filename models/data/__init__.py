"""Ids and their positions, the catalogue, ratings and events."""
