"""From completion to ratings: offsets, count weights, and the penalty and rank that validation picks."""
