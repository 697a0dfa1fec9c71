"""A claim against the user's own functional, simulator or samples."""
