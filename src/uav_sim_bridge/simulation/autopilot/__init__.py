"""A stand-in for PX4 that speaks MAVLink."""
