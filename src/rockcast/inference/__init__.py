"""The cube engine: blocks, fast paths, executors and resume."""
