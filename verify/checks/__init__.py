"""From a claim to its evidence: one module for each way of checking."""
