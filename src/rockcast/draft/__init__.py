"""A field file drafted from a folder of exported files."""
