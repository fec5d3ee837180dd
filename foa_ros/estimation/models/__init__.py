"""How targets move and how sensors err: the state, its process models and its priors."""
