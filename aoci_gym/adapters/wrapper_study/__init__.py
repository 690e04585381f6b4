"""Finds what the wrappers of a user's environment do, from their classes or by trying copies."""
