"""The views. Each checks its input with a schema and calls the recommender or a store."""
