"""What a test will do, before it is run: its true risks, its duration, and boundaries that spend those risks."""
