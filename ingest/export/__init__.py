"""Tables written a block at a time, as CSV or Parquet."""
