"""Records, values and catalogues as files for other programs."""
