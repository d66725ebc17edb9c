"""The field file. docs/field-file.md describes its keys."""
