"""Numbers only: matrix completion, refinement, ranking, metrics and the fitted model."""
