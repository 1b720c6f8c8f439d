"""Stand-ins for the world: ray-traced signals and an autopilot."""
