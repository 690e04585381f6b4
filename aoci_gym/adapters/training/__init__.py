"""Compares the environment that an agent is scored on with what is known of its training."""
