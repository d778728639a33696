"""Bringing files and the answers of web services into the database."""
