"""The simulated rig behind the real protocols, for the real drivers and for anyone else's."""
