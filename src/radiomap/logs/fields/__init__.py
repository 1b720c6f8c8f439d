"""What a table's columns mean, judged by their names and by their values."""
