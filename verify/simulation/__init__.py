"""Monte Carlo of the models. It knows the jump laws, and no result."""
