"""From samples to a map and its variance: kriging, the flow-matching prior, the baselines and their training."""
