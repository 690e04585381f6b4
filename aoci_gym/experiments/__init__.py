"""Experiments as data: they compute, and neither print nor draw. Internal to the command."""
