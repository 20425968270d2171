"""The rating store: everything that reads or writes ratings and catalogues in the database."""
