"""TOML as it is typed in Notepad: any encoding, Windows paths, Chinese punctuation."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from soilgrid.inputs.source import Source
from soilgrid.inputs.text import narrow, read_text
from soilgrid.messages import problem

TOKEN = re.compile(
    r"""
    (?P<kept> \#[^\n]* | '''.*?''' | \"\"\".*?\"\"\" | '[^'\n]*' )
    | "(?P<folder> [^"\n]* [^"\\\n] \\ )" (?= [ \t]* (?: \n | \Z | \#[^"\n]*$ | , \s* \w+ \s* = | \} ) )
    | "(?P<basic> (?: [^"\\\n] | \\[^\n] )* )"
    | [“”‘] (?P<curly> [^“”’"\n]* ) [“”’"]
    | ^ (?P<table> [ \t]* \[ \w+ \. ) (?P<name> [^\]"'\n.]* [^\]"'\n.A-Za-z0-9_ -] [^\]"'\n.]* ) (?= \] )
    | (?P<bare> [\u4e00-\u9fff] \w* ) (?= [ \t]* [=＝] )
    | (?P<wide> [\uff01-\uff5e\u3000\xa0\u200b\ufeff] )
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
MEANT_ESCAPE = re.compile(r'\\(?:[\\"]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')


def _standard(token: re.Match[str]) -> str:
    kind = token.lastgroup
    if kind == "kept" or (kind == "basic" and "\\" not in MEANT_ESCAPE.sub("", token["basic"])):
        return token[0]
    if kind == "wide":
        return narrow(token[0]) or " "
    # In "data\new\soil.tif" the backslashes are themselves, not a line feed and an error.
    return (token["table"] or "") + json.dumps(token[str(kind)], ensure_ascii=False)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(Source(path=path).existing())
    try:
        return tomllib.loads(TOKEN.sub(_standard, text))
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.strip().rpartition("\n")[2]
        raise problem(
            path.name,
            'this is not valid TOML: {error}: {line}\nPut text in quotes, as in path = "soil.csv", and give each key '
            "and [section] once.",
            error=error,
            line=line.strip()[:100],
        ) from None
