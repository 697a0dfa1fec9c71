"""From samples to decisions. Nothing here knows a model or a formula."""
