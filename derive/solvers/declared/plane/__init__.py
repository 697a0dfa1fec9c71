"""The solver for two continuous variables."""
