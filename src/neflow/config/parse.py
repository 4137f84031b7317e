"""Parse a config file, without YAML's silent surprises."""

import re
from pathlib import Path
from typing import Any

import yaml

from neflow.core.errors import InputError
from neflow.inputs.text import Source, decode

KeyPath = tuple[str | int, ...]


class _Loader(yaml.SafeLoader):
    """Keeps keys, dates and numbers such as 007 as the text that was typed."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"`{key.value}` is given twice, and the first would be lost"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


def _decimal_or_text(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    # YAML 1.1 reads 010 as eight and 1:30 as ninety.
    is_decimal = re.fullmatch(r"[-+]?(0|[1-9][0-9]*)", node.value)
    return int(node.value) if is_decimal else node.value


_Loader.add_constructor("tag:yaml.org,2002:int", _decimal_or_text)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda loader, node: node.value)


def _read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        remedy = "Check the folder's name, or start a study there with `neflow init`."
        raise InputError(path, f"cannot be opened ({error.strerror})", remedy) from None
    text = decode(content, Source(path, str(path))).content
    # Pasting from a web page brings these, and YAML would then blame the wrong row.
    if pasted := re.search("(^ *|[:,-] *)\xa0", text, re.MULTILINE):
        row = text.count("\n", 0, pasted.end()) + 1
        raise InputError(path, "holds a no-break space", "Type that row's spaces again.", row)
    return text


def _key_rows(node: yaml.Node, path: KeyPath = ()) -> dict[KeyPath, int]:
    rows: dict[KeyPath, int] = {}
    children: list[tuple[str | int, yaml.Node, yaml.Node]] = []
    if isinstance(node, yaml.MappingNode):
        children = [(str(key.value), key, value) for key, value in node.value]
    elif isinstance(node, yaml.SequenceNode):
        children = [(index, value, value) for index, value in enumerate(node.value)]
    for name, marked, value in children:
        rows[(*path, name)] = marked.start_mark.line + 1
        rows |= _key_rows(value, (*path, name))
    return rows


def parse_config(path: Path) -> tuple[dict[str, Any], dict[KeyPath, int]]:
    """The file's settings, and the row on which each key stands."""
    try:
        loader = _Loader(_read_text(path))
        node = loader.get_single_node()
        rows = {} if node is None else _key_rows(node)
        settings = None if node is None else loader.construct_document(node)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            path,
            f"is not valid YAML: {getattr(error, 'problem', None) or error}",
            "Give each key once, indent with spaces, and put quotes round text that holds : or #.",
            None if mark is None else mark.line + 1,
        ) from None
    if not isinstance(settings, dict):
        raise InputError(path, "holds no settings", "It needs at least `populations:`.")
    return settings, rows
