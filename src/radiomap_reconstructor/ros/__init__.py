"""The reconstructor node's topics."""
