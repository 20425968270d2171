"""Files to rows, rows to the database, the database to rating matrices."""
