"""The seismic application: ground velocities of simulated earthquakes."""
