"""The papers' algorithms exactly as printed: dense, with a full SVD, in the data's own units."""
