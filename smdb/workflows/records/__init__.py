"""Processing records, reviewing them and taking their traces out."""
