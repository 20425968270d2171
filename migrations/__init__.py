"""Alembic's revisions: the only code that creates or changes tables. `ingest.database.migrate` runs them.

A revision's file is named `NNNN_what_it_does.py`, where NNNN is its id and one more than the last.
"""

VERSION_TABLE = "rankfill_alembic_version"
