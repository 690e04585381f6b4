"""Figures from results. Internal to the command."""
