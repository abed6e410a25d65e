"""Small pieces that every layer uses: errors, time, units, settings and the host system."""
