"""From a path to samples: vehicles, signal sources and the bridge node."""
