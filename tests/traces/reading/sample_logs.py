"""One invented series of temperatures, and ways to write it as loggers would."""

import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl

ROWS = 80
START = datetime(2031, 12, 31, 14)  # so that the log crosses midnight and New Year
TIMES = [START + timedelta(minutes=15 * row) for row in range(ROWS)]
TEMPS = (21 + 3 * np.sin(np.arange(ROWS) / 7) + np.random.default_rng(0).random(ROWS)).round(2)
BAD_ROWS = (0, 30, 31)


def make_log(head="time,temp", row="{t},{v:.2f}", values=TEMPS, keep=range(ROWS)):
    """Returns a log's text: the `head`, then the template `row` for each row in `keep`."""
    lines = [head] if head else []
    lines += [row.format(**_template_fields(index, values[index])) for index in keep]
    return "\n".join(lines) + "\n"


def _template_fields(index, value):
    time = TIMES[index]
    date_and_24h = f"{time:%d.%m.%Y,%H:%M}"
    if time.hour == time.minute == 0:
        date_and_24h = f"{time - timedelta(days=1):%d.%m.%Y},24:00"
    return {
        "i": index + 1,
        "t": time,
        "v": value,
        "rh": 50.5 + index % 7,  # a second reading
        "event": "Logged" if index in (0, 60) else "",
        "date_and_24h": date_and_24h,
        "h": time.hour + time.minute / 60,
        "s": int((time - datetime(1970, 1, 1)).total_seconds()),
        "ms": 900_000 * index,  # from the start
        "days": (time - datetime(1899, 12, 30)) / timedelta(days=1),  # as a spreadsheet counts
    }


def log_with_cells(cell, rows=BAD_ROWS):
    """Returns a log in which `cell` replaces the reading in these rows."""
    values = [cell if row in rows else value for row, value in enumerate(TEMPS)]
    return make_log(row="{t},{v}", values=values)


def temps_with_nan(rows=BAD_ROWS):
    return np.where(np.isin(np.arange(ROWS), rows), np.nan, TEMPS)


def make_workbook(rows):
    """Returns the bytes of a workbook that has these rows, and a second worksheet."""
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    workbook.create_sheet("About").append(["A logger"])
    data = io.BytesIO()
    workbook.save(data)
    return data.getvalue()


def assert_reads_as(trace, values):
    """Asserts that the trace has these values 15 minutes apart, and breaks only at each NaN."""
    known = np.flatnonzero(~np.isnan(values))
    assert trace.readings.tolist() == values[known].tolist()
    assert (np.diff(trace.stretches) != 0).tolist() == (np.diff(known) > 1).tolist()
    assert trace.slot_seconds == 900
