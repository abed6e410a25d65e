"""Temperature chambers."""
