"""From an estimate of the matrix to the arrays that are served."""
