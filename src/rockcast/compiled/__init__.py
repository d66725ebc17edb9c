"""What loops that Numba compiles are built from. Numba is slow to import, so users import late."""
