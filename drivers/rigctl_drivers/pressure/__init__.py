"""Pressure controllers."""
