"""The blank study file and its tables, from the schema."""

import json
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_origin

import pandas as pd
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from soilgrid.inputs.source import Source, extra_of, meaning_of
from soilgrid.inputs.validation import models_in
from soilgrid.messages import current_language, listed, problem, tr
from soilgrid.outputs.tables import write_xlsx
from soilgrid.runs.kinds import KINDS, kind_named

ALWAYS_ON = ("name", "kind", "language", "boundary")


def toml_value(value: Any) -> str:
    """An Ellipsis is a value for the user to fill in.

    >>> print(toml_value({"where": {"类型": ["a"]}, "radius_m": ...}))
    { where = { "类型" = ["a"] }, radius_m = ? }
    """
    if value is ...:
        return "?"
    if isinstance(value, dict):
        names = (name if re.fullmatch(r"[\w?-]+", name, re.ASCII) else toml_value(name) for name in value)
        return (
            "{ "
            + ", ".join(f"{name} = {toml_value(inner)}" for name, inner in zip(names, value.values(), strict=True))
            + " }"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def sections_of(schema: type[BaseModel]) -> Iterator[tuple[str, str, FieldInfo, type[BaseModel]]]:
    for name in sorted(schema.model_fields, key=lambda name: name == "maps"):
        field = schema.model_fields[name]
        origin = get_origin(field.annotation)
        heading = (
            f"[{name}.{extra_of(field, 'example')}]"
            if origin is dict
            else f"[[{name}]]"
            if origin is list
            else f"[{name}]"
        )
        yield name, heading, field, next(models_in(field.annotation))


def own_keys(model: type[BaseModel]) -> dict[str, FieldInfo]:
    inherited = Source.model_fields if issubclass(model, Source) else {}
    return {name: field for name, field in model.model_fields.items() if name not in inherited}


def comment(text: str) -> list[str]:
    printable = re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", text)  # TOML allows none, even in a comment
    return ["## " + line for line in textwrap.wrap(printable, 110)]


def blank_study(kind: str) -> str:
    shared, starter = listed(list(Source.model_fields)[1:]), KINDS[kind].starter
    lines = comment(
        tr(
            "Lines with ## explain; remove a single # to use a line. Paths are relative to this file. "
            "A section that is left out drops out of the result. Any file may also have the keys {shared}.",
            shared=shared,
        )
    )
    for name, heading, section, model in sections_of(KINDS[kind].schema):
        off = "" if section.is_required() or name in starter else "# "
        lines += ["", *comment(meaning_of(section)), off + heading]
        keys = own_keys(model)
        if issubclass(model, Source):
            lines.append(f"{off}path = {toml_value(extra_of(section, 'example'))}")
            keys = (
                {"crs": Source.model_fields["crs"], **keys}
                if extra_of(section, "example").endswith(".csv") and name != "wind"
                else keys
            )
        for key, field in keys.items():
            of_this_study = {"kind": kind, "language": current_language()} if name == "study" else {}
            value = of_this_study.get(key) or extra_of(field, "example")
            value = field.default if value is None else value
            value = 10 if key == "cell_size" and kind != "regional" and not KINDS[kind].is_of_points else value
            if value is None and not re.search("str|bool", str(field.annotation)[:24]):
                continue  # the reference page has it
            always_on = name == "study" and key in ALWAYS_ON and not (key == "boundary" and KINDS[kind].is_of_points)
            live = not off and (field.is_required() or always_on or key in starter.get(name, ()))
            shown = False if value is None and "bool" in str(field.annotation) else "" if value is None else value
            lines += [*comment(meaning_of(field)), f"{'' if live else '# '}{key} = {toml_value(shown)}"]
    return "\n".join(lines) + "\n"


def start_study(kind: str, folder: Path) -> list[Path]:
    """Write a commented study file and blank tables."""
    tables = kind_named(kind, "init").blank_tables
    texts = {"study.toml": blank_study(kind)} | {name: "\ufeff" + str(header) + "\n" for name, header in tables.items()}
    if taken := [name for name in texts if (folder / name).exists()]:
        raise problem(folder, "it already has {taken}. Choose another folder.", taken=listed(taken))
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        if name.endswith(".xlsx"):
            write_xlsx({Path(name).stem: pd.DataFrame(columns=text.strip("\ufeff\n").split(","))}, folder / name)
        else:
            (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in texts]
