"""Catalogues of earthquakes in their agencies' own layouts."""
