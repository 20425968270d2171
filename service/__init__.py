"""What runs: the commands, the API, the dashboard, the jobs and the model store."""
