"""Well ties."""
