"""A network from a small JSON or TOML file."""

import json
import sys
from pathlib import Path
from typing import Any

from aoci_gym import scenarios
from aoci_gym._util.checks import check_choice, check_int, error_context, short_repr
from aoci_gym.network.model import MAX_SENSORS, Network, sensor_label
from aoci_gym.table_io.decoding import decode, read_bytes

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_MAX_BYTES = 2**24
_KEYS = ("sensors", "channels", "priorities")


def read_network(path: Path) -> Network:
    """The file holds the keywords of `Network`.

    A sensor is a scenario's id, or the keywords of `Model`. Among those, `env` names a scenario to
    start from, and `count` repeats the sensor.
    """
    with error_context(str(path)):
        try:
            return Network(**_expand(_parse(path)))
        except TypeError as error:  # in a file, it is a mistake like any other
            raise ValueError(error) from None


def _parse(path: Path) -> Any:
    text = decode(read_bytes(path, _MAX_BYTES), None)[0]
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_once_each) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid {'JSON' if is_json else 'TOML'} ({error})") from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {short_repr(key)} appears twice")
        table[key] = value
    return table


def _expand(document: Any) -> dict[str, Any]:
    for key in document if isinstance(document, dict) else ():
        check_choice("key", key, _KEYS)
    if not isinstance(document, dict) or not isinstance(document.get("sensors"), list):
        raise ValueError('it lists no sensors: give them as in {"sensors": ["AoCI-v0", ...]}')
    sensors: list[Any] = []
    for entry in document["sensors"]:
        count = 1
        if isinstance(entry, dict):
            with error_context(sensor_label(len(sensors))):
                count = check_int("count", entry.pop("count", 1), 1, MAX_SENSORS)
                if "env" in entry:
                    entry = scenarios.keywords(str(entry.pop("env"))) | entry
        sensors += [entry] * count
        if len(sensors) > MAX_SENSORS:
            raise ValueError(f"it has over {MAX_SENSORS:,} sensors, the limit: lower a count")
    return document | {"sensors": sensors}
