"""The inversion methods, behind one interface. Nothing here imports Lightning."""
