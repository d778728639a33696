"""The observations that predictions are tested on."""
