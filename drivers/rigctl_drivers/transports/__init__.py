"""How bytes reach an instrument, apart from what they mean."""
