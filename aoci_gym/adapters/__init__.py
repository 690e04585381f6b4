"""Turns the environments and agents that users hand in into a model, a table or a player."""
