"""Items' text as numbers: hashed terms, a search among them, and the optional sentence encoder."""
