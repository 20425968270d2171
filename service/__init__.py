"""What runs: the commands, the API, the dashboard, the jobs and the model store."""

# Here, not in the package's metadata, which a checkout that runs without being installed lacks.
__version__ = "0.2.0"
