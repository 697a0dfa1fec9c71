"""Claims as data: the catalog, and users' files in the same format."""
