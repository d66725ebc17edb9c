"""Readers and writers. Bytes and foreign units end here."""
