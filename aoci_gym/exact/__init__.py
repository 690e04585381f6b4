"""Kernels on arrays. They know no `Model`, `Policy` or environment. Internal."""
