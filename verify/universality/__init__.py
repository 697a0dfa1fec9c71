"""Generated jump laws: what they are made of, how a varied few are picked, and how one is shrunk."""
