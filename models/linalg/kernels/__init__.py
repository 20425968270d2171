"""Compiled loops over one block of ratings. They release the GIL, so blocks run side by side on threads."""
