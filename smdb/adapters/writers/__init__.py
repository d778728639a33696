"""Formats that smdb writes. Each gives bytes."""
