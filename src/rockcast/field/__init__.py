"""The field file and the wells that it names."""
