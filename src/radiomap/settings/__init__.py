"""Settings of the work on the ground, and the YAML file that holds those of the three nodes."""
