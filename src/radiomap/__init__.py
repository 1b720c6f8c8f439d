"""Map radio coverage with a drone."""
