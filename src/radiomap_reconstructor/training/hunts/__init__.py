"""Flights that look for a transmitter, over invented and traced ones."""
