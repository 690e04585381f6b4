"""Reads a network from a small JSON or TOML file."""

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
    """Returns the network whose keywords the file holds.

    A sensor is a scenario's id, or the keywords of `Model`. Among those, `env` names a scenario to
    start from, and `count` repeats the sensor.

    Raises:
        ValueError: For any mistake in the file. The message names the file.
    """
    with error_context(str(path)):
        try:
            document = _parse(path)
            _check_keys(document)
            document["sensors"] = _expand_sensors(document["sensors"])
            return Network(**document)
        except TypeError as error:  # in a file, a wrong type is a mistake like any other
            raise ValueError(error) from None


def _parse(path: Path) -> Any:
    """Returns the file's content. It is JSON if its name or its first character says so."""
    text, _ = decode(read_bytes(path, _MAX_BYTES), None)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        if is_json:
            return json.loads(text, object_pairs_hook=_dict_with_unique_keys)
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        language = "JSON" if is_json else "TOML"
        raise ValueError(f"it is not valid {language} ({error})") from None


def _dict_with_unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Returns the pairs as a dict. Refuses a repeated key, which `json` would silently drop."""
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key {short_repr(key)} appears twice")
        result[key] = value
    return result


def _check_keys(document: object) -> None:
    """Raises `ValueError` unless the document has a list of sensors, and no unknown key."""
    if isinstance(document, dict):
        for key in document:
            check_choice("key", key, _KEYS)
    if not isinstance(document, dict) or not isinstance(document.get("sensors"), list):
        raise ValueError('it lists no sensors: give them as in {"sensors": ["AoCI-v0", ...]}')


def _expand_sensors(entries: list[Any]) -> list[Any]:
    """Returns one entry for each sensor, with every `count` and `env` resolved."""
    sensors: list[Any] = []
    for entry in entries:
        with error_context(sensor_label(len(sensors))):
            sensors += _expand_entry(entry)
        if len(sensors) > MAX_SENSORS:
            raise ValueError(f"it has over {MAX_SENSORS:,} sensors, the limit: lower a count")
    return sensors


def _expand_entry(entry: Any) -> list[Any]:
    if not isinstance(entry, dict):
        return [entry]
    keywords = dict(entry)
    count = check_int("count", keywords.pop("count", 1), 1, MAX_SENSORS)
    if "env" in keywords:
        env_id = str(keywords.pop("env"))
        keywords = scenarios.keywords(env_id) | keywords
    return [keywords] * count
