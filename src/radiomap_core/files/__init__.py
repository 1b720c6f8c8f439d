"""Reading and writing a survey's files."""
