"""The ways from samples to a map."""
