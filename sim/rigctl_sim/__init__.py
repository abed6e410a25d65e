"""A simulated rig: one physics model, behind in-memory instruments or emulators of the real protocols."""
