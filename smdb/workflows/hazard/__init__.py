"""Seismicity and hazard."""
