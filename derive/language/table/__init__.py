"""The entries of the table of functions, by topic. `derive.language.functions` gathers them."""
