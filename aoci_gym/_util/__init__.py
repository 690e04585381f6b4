"""Checks, files, compilation and text. They know nothing of the AoCI."""

import time

IMPORTED_AT = time.time()
"""When the package began to load. A source file that changed later may not be what is running."""
