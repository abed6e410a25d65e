"""Puts a run together: locks, watchdog, journal, controller, and real or simulated instruments."""
