"""From a log file or an array to a `Trace`.

`read.read` is the entry point. For a file, `logfile.read_log_file` runs these steps in turn:

1. `table_io` gives a grid of text, and `repair` drops what reboots and power losses left in it.
2. `sensors` keeps one sensor's rows.
3. `time_columns` finds the time, and `times` parses it.
4. `value_column` finds the readings, and parses them.
5. `timeline` gives each slot a row.

Each step tells the `row_ledger` which rows it kept. Then `value_checks` warns of suspicious
readings, and `levels` cuts them into levels.

A note tells the user what was done. A warning says what may be wrong, and names the option that
settles it.
"""
