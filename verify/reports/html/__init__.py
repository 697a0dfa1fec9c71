"""The HTML report: one file, with its plots and formulas inside."""
