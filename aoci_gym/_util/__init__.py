"""Checks, files, compilation and text. They know nothing of the AoCI."""
