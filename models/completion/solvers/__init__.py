"""One engine, and one small file for each paper's methods."""
