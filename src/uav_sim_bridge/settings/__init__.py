"""Settings of the bridge and its simulators. They import nothing heavy, so that `--help` is quick."""
