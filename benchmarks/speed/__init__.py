"""Time and memory beside peers. Child processes import `memory`, so nothing is imported here."""
