"""From a log file or an array to a `Trace`."""
