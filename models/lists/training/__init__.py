"""Who meets what: the first factor of an item's score in a list."""
