"""Felt reports: their places and their isoseismals."""
