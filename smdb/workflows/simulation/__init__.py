"""Simulating earthquakes, and setting simulations against observations."""
