"""An update rule as a C header, which is valid C99 and C++.

Text from the log appears only in string literals, and never in a comment or a name.
"""

import re
import string
import textwrap
from string import Template

import numpy as np

from aoci_gym.model import Model
from aoci_gym.policies.tables import trim_repeats
from aoci_gym.traces.recommend.rules import UpdateRule
from aoci_gym.traces.trace import Trace

_LINE_WIDTH = 96
# "?" is left out, since two of them may start a trigraph.
_PLAIN_BYTES = frozenset(f"{string.ascii_letters}{string.digits} !#%&'()*+,-./:;<=>[]_".encode())

_HEADER = Template("""\
/* An update rule, written by aoci trace.
 *
$description
 *
 * Start from a delivery, with aoci = aoi = 1 and its level in delivered_level. In each slot:
 *
 *     delivered = ${name}_should_send(aoci, aoi, delivered_level, level) && send();
 *     aoci = delivered && level != delivered_level ? 1 : aoci + 1;
 *     aoi = delivered ? 1 : aoi + 1;
 *     if (delivered) delivered_level = level;
 *
 * where send() is yours, and says whether the update was acknowledged. If
 * ${NAME}_READS_EVERY_SLOT is 0, the decision ignores level, so read the sensor only to send.
 */
#ifndef ${NAME}_H
#define ${NAME}_H

$includes

$constants

$level_function
$decision_function
#endif
""")

_EDGES = Template("""\
/* The least value of each level but the first. */
static const double ${name}_edges[${NAME}_LEVELS - 1] = {
$edges
};

""")
_LEVEL_OF_READING = Template("""\
/* Returns the level of a reading. */
static inline int ${name}_level(double reading)
{
    int level = 0;
    while (level < ${NAME}_LEVELS - 1 && reading >= ${name}_edges[level]) level++;
    return level;
}
""")
_LEVEL_OF_STEP = Template("""\
/* Returns the level of a running total's step, given the total now and one slot ago. */
static inline int ${name}_level(double total, double previous_total)
{
    /* The margin keeps a step that equals an edge from being rounded to just below it. */
    double margin = 1e-13 * (total < 0 ? -total : total);
    double step = total - previous_total + margin;
    int level = 0;
    while (level < ${NAME}_LEVELS - 1 && step >= ${name}_edges[level]) level++;
    return level;
}
""")
_LEVEL_OF_LABEL = Template("""\
/* The category of each level, in UTF-8. */
static const char *const ${name}_labels[${NAME}_LEVELS] = {
$labels
};

/* Returns the level of a category, or ${NAME}_LEVELS for one that the log lacks. */
static inline int ${name}_level(const char *label)
{
    int level = 0;
    while (level < ${NAME}_LEVELS && strcmp(label, ${name}_labels[level]) != 0) level++;
    return level;
}
""")

_DECISION = Template("""\
/* Returns 1 if the sensor should send in this slot, and otherwise 0. */
static inline int ${name}_should_send(uint32_t aoci, uint32_t aoi, int delivered_level, int level)
{
$body
}
""")
_FLIPS = Template("""\
/* For each delivered level and each AoI from 1: the AoCIs at which the action flips, starting
 * from not sending. A level outside the table, such as -1 before any delivery, takes its last
 * entry. An AoI outside it takes the nearest. Zeros are padding.
 */
static const uint16_t ${name}_flips[$n_contents][$n_aois][$n_flips] = {
$flips
};

""")
_LOOK_UP = Template("""\
    int is_known = delivered_level >= 0 && delivered_level < $n_contents;
    int row = is_known ? delivered_level : $last_content;
    uint32_t column = aoi == 0 ? 0 : (aoi < $n_aois ? aoi : $n_aois) - 1;
    const uint16_t *flips = ${name}_flips[row][column];
    int sends = 0;
    (void)level;
    for (int i = 0; i < $n_flips; i++) {
        if (flips[i] != 0 && aoci >= flips[i]) sends = !sends;
    }
    return sends;""")


def format_c_header(rule: UpdateRule, model: Model, trace: Trace, file_stem: str) -> str:
    """Returns the header's text. Its names begin with "aoci_" and the words of `file_stem`."""
    name = "_".join(["aoci", *re.findall("[a-z0-9]+", file_stem.lower())])
    description = f"The rule: {rule.describe(model, trace)}."
    includes = ["#include <stdint.h>"]
    if trace.labels is not None:
        includes.append("#include <string.h>")
    return _HEADER.substitute(
        name=name,
        NAME=name.upper(),
        description=_wrap(description, indent=" * "),
        includes="\n".join(includes),
        constants=_format_constants(rule, trace, name),
        level_function=_format_level_function(trace, name),
        decision_function=_format_decision_function(rule, model, name),
    )


def _format_constants(rule: UpdateRule, trace: Trace, name: str) -> str:
    """Returns a #define for each fact about the log that firmware may need."""
    constants = {}
    if trace.column is not None:
        constants["COLUMN"] = _string_literal(trace.column)
    if trace.slot_seconds is not None:
        constants["SLOT_SECONDS"] = repr(float(trace.slot_seconds))
    constants["LEVELS"] = str(trace.n_levels)
    constants["READS_EVERY_SLOT"] = "1" if rule.is_on_change else "0"
    return "\n".join(f"#define {name.upper()}_{key} {value}" for key, value in constants.items())


def _format_level_function(trace: Trace, name: str) -> str:
    """Returns the edges or the labels, and the function that finds a reading's level in them."""
    names = {"name": name, "NAME": name.upper()}
    if trace.edges is None:
        labels = [f"    {_string_literal(label)}," for label in trace.labels or ()]
        return _LEVEL_OF_LABEL.substitute(names, labels="\n".join(labels))
    edges = ", ".join(repr(edge) for edge in trace.edges)  # which reads back as the same double
    function = _LEVEL_OF_STEP if trace.diff else _LEVEL_OF_READING
    return _EDGES.substitute(names, edges=_wrap(edges, indent="    ")) + function.substitute(names)


def _format_decision_function(rule: UpdateRule, model: Model, name: str) -> str:
    """Returns the function that says whether to send, after its table if it needs one."""
    table = trim_repeats(rule.table(model))
    sends = table.reshape(*table.shape[:2], -1)[1:, 1:] > 0  # [aoci - 1, aoi - 1, content]
    if rule.is_on_change:
        return _format_condition(f"level != delivered_level && aoi >= {rule.hold_off}", name)
    condition = _threshold_condition(sends)
    if condition is not None:
        return _format_condition(condition, name)

    flips = _find_flips(sends)
    n_contents, n_aois, n_flips = flips.shape
    fields = {
        "name": name,
        "n_contents": n_contents,
        "n_aois": n_aois,
        "n_flips": n_flips,
        "last_content": n_contents - 1,
    }
    rows = [_format_row(by_aoi) for by_aoi in flips.tolist()]
    function = _DECISION.substitute(name=name, body=_LOOK_UP.substitute(fields))
    return _FLIPS.substitute(fields, flips="\n".join(rows)) + function


def _threshold_condition(sends: np.ndarray) -> str | None:
    """Returns a C expression if a trimmed table is constant or one age's threshold, else None."""
    if not sends.any():
        return "0"
    if sends.all():
        return "1"
    # Trimming leaves such a table one cell wide, and ends it at the first cell that sends.
    n_aocis, n_aois, _ = sends.shape
    sends_only_at_end = sends[-1, -1].all() and sends.any(axis=2).sum() == 1
    if sends_only_at_end and n_aois == 1:
        return f"aoci >= {n_aocis}"
    if sends_only_at_end and n_aocis == 1:
        return f"aoi >= {n_aois}"
    return None


def _format_condition(condition: str, name: str) -> str:
    """Returns the function that decides by one expression, with no warning of unused arguments."""
    used = re.findall(r"\w+", condition)
    unused = [each for each in ("aoci", "aoi", "delivered_level", "level") if each not in used]
    lines = [f"    (void){argument};" for argument in unused]
    lines.append(f"    return {condition};")
    return _DECISION.substitute(name=name, body="\n".join(lines))


def _find_flips(sends: np.ndarray) -> np.ndarray:
    """Returns, by [content, aoi - 1], the AoCIs whose action is not that of the AoCI below.

    Most tables have one flip for each AoI, so this is far smaller than the table itself. Lists
    are padded with zeros.
    """
    is_flip = np.diff(sends, axis=0, prepend=False)
    _, n_aois, n_contents = sends.shape
    flips = np.zeros((n_contents, n_aois, is_flip.sum(axis=0).max()), dtype=int)
    for content, column in np.ndindex(n_contents, n_aois):
        aocis = np.flatnonzero(is_flip[:, column, content]) + 1
        flips[content, column, : len(aocis)] = aocis
    return flips


def _string_literal(text: str) -> str:
    """Returns the text as a C string in UTF-8, with an octal escape for any byte but plain ones."""
    data = text.encode(errors="backslashreplace")
    characters = [chr(byte) if byte in _PLAIN_BYTES else f"\\{byte:03o}" for byte in data]
    return '"' + "".join(characters) + '"'


def _format_row(flips_by_aoi: list[list[int]]) -> str:
    """Returns one level's lists of flips as an initializer. No line ends within a list."""
    lists = ["{" + ",".join(map(str, flips)) + "}" for flips in flips_by_aoi]
    return _wrap("{" + ", ".join(lists) + "},", indent="    ")


def _wrap(text: str, indent: str) -> str:
    return textwrap.fill(
        text,
        _LINE_WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
        break_long_words=False,
    )
