"""From a file to a grid of text cells, however a person or a logger saved it. Internal.

The entry point is `read.read_sheet`. What the cells mean is left to its callers.
"""
