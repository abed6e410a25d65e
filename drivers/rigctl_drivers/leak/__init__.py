"""Leak and failure sensors."""
