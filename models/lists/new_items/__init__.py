"""Items with no past, which no source of behaviour can score: each stands in for its neighbours by text."""
