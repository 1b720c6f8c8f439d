"""A PX4 autopilot as a vehicle, over MAVSDK."""
