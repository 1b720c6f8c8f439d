"""What flies. Each implements `interfaces.Vehicle`."""
