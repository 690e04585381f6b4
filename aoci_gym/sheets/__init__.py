"""Delimited text as people really save it. Internal: logs and source matrices come through it."""
