"""Lightning modules, data modules and kernel selection."""
