"""Tables as people and loggers really save them. Internal: logs and source matrices use it."""
