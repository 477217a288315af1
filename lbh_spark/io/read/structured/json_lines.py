"""JSON Lines: an object or an array for each edge."""

import json
import re
from dataclasses import replace
from typing import Any

from lbh_spark.config.reading import ReadOptions
from lbh_spark.io.read.columns import choose_columns
from lbh_spark.io.read.composite import join_ends
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.text.collector import Collector, refuse_edge_list_flags
from lbh_spark.io.read.text.decoded import Text
from lbh_spark.runtime.arrow import to_string_array


class _Number(str):
    """A number as it is written, so that no digit is lost."""


DECODER = json.JSONDecoder(parse_int=_Number, parse_float=_Number, strict=False)
_WHOLE = re.compile(r"(-?[0-9]+)(\.0*)?")


def read_json_lines(file: File, options: ReadOptions) -> Edges:
    refuse_edge_list_flags(file.path, "JSON Lines", options, columns=True)
    text = Text(file, options.encoding)
    collector, ends, quoted = Collector(text, options), None, False
    for line, content in text.lines():
        if not content.strip() or content.lstrip()[0] in "#%":
            continue
        record = _parse_record(content)
        if ends is None and record is not None:
            # The first record names the ends. Any record may lack the weight.
            origin, keys = f"{file.path}, line {line}", list(record)
            unweighted = replace(options, weight_column=None)
            columns, _ = choose_columns(origin, len(keys), keys, unweighted)
            ends = [keys[at] for at in columns.named]
        if record is None or ends is None:
            collector.reject(
                line, "JSON Lines needs one object or array on each line, for each edge"
            )
            continue
        source, target, *qualifiers = map(record.get, ends)
        quoted |= str in (type(source), type(target))
        attributes = {key: str(value) for key, value in record.items() if key not in ends}
        names = [parse_name(part) for part in (source, target, *qualifiers)]
        if qualifiers:
            parts = [to_string_array([name or ""]) for name in names]
            names = [
                own[0].as_py() if all(names) else None for own in join_ends(parts[:2], parts[2:])
            ]
        collector.add_edge(line, names[0], names[1], attributes)
    return replace(collector.to_edges(by_label=False), typed_text=quoted)


def _parse_record(content: str) -> dict[str, Any] | None:
    try:
        value = DECODER.decode(content)
    except (ValueError, RecursionError):
        return None
    if isinstance(value, list):
        value = {str(number): item for number, item in enumerate(value, 1)}
    if not isinstance(value, dict):
        return None
    plain = {key: item for key, item in value.items() if not isinstance(item, list | dict)}
    # An object that lists nodes is a whole graph, not an edge.
    return plain if len(plain) >= 2 and not isinstance(value.get("nodes"), list) else None


def parse_name(value: Any) -> str | None:
    if isinstance(value, _Number):
        whole = _WHOLE.fullmatch(value)
        return whole[1] if whole else None
    return value if isinstance(value, str) else None
