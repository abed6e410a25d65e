"""One SQLite file a test: its events, its tables, the one writer, readers, and the fold into a state."""
