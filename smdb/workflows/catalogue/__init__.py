"""Which earthquake, station and recording each source means, and a curator's changes to that."""
