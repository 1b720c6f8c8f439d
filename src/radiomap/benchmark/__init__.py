"""Measurements beside peers: accuracy in the paper's experiment, and speed."""
