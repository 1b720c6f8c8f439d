"""Teaching the likelihood of a place, on invented and traced transmitters. It needs torch."""
