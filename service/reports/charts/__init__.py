"""Reports as charts and tables, shared by the dashboard, the HTML report and the terminal."""
