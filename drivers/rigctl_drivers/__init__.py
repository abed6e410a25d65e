"""Drivers for real instruments. A plan names one by its entry point in the group `rigctl.drivers`."""
