"""A PX4 autopilot as a vehicle, over MAVSDK, and a stand-in for one."""
