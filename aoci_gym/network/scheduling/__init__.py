"""The schedulers that know the model: the named ones, and the exact optimum."""
