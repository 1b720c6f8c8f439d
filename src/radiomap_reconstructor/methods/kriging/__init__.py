"""Gaussian processes over a grid."""
