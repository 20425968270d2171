"""Work that runs beside the server: training, and the nightly job with its gate and its clock."""
