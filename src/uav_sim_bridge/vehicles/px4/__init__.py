"""PX4 as a vehicle: its modes, its take-off and its preflight rules."""
