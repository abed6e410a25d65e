"""Seeded runs full of faults, each checked against the simulator's ground truth."""
