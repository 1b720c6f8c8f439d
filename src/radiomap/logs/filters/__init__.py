"""Deciding which readings are mapped, and on which layers."""
