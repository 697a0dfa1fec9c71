"""Results derived for a given jump law, with their steps."""
