"""What PX4 and ArduPilot share: the link, the telemetry, the preflight check, and knowing whose the vehicle is."""
