"""What every radiomap package shares: grids, samples, estimates, settings and file formats."""
