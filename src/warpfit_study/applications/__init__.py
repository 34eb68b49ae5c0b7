"""Real curves: Berkeley growth, seismic ground motion, and a user's data."""
