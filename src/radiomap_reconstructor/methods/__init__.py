"""The ways from one transmitter's readings to its map. `METHODS` in the reconstructor's settings names each."""
