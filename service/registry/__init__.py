"""Trained models and the record of the jobs that made them, kept in the database."""
