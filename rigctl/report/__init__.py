"""What is drawn from a journal after the fact."""
