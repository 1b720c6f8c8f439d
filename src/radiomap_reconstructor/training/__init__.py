"""Training the networks in torch, on maps composed from traced transmitters."""
