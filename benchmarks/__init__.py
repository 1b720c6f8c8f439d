"""Accuracy, speed and safety beside peers. From the top of a clone: `python -m benchmarks --help`."""
