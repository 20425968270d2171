"""The `rankfill` command: one module for each command, each importing its heavy parts when it runs."""
