"""Answers from the active model and the current ratings, for the routes, the commands and the dashboard."""
