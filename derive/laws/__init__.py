"""Jump laws. One object serves the exact side and the simulation."""
