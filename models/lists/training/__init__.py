"""Training the lists forward in time: sources before a cut, the ranker's labels after it."""
