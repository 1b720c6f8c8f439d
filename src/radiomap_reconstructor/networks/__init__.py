"""The networks: their architectures, input channels, weights and runtimes."""
