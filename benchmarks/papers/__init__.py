"""The experiments of the five papers, each beside its published figures."""
