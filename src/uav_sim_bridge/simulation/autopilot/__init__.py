"""A stand-in for PX4. It follows PX4's source, and shares nothing with the code that flies it but the mode numbers."""
