"""What a single step takes from the command line, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from soilgrid.inputs.source import Source
from soilgrid.inputs.validation import validate
from soilgrid.messages import problem

Keys = Sequence[str] | None
Kind = TypeVar("Kind", bound=Source)


@dataclass(frozen=True, eq=False)
class Outcome:
    table: pd.DataFrame
    added: list[str]
    summary: dict[str, Any] = field(default_factory=dict)


def parse_argument(model: type[Kind], path: Path | list[Path], keys: Keys, **given: Any) -> Kind:
    """`keys` are KEY=VALUE; a key that is repeated makes a list."""
    stated: dict[str, Any] = {"path": path} | {name: value for name, value in given.items() if value is not None}
    lists: dict[str, list[Any]] = {}
    for text in keys or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise problem("--key", "{text} is not KEY=VALUE.", text=text)
        lists.setdefault(name, []).append(value)
    for name, values in lists.items():
        if name.startswith("where."):
            stated.setdefault("where", {})[name.removeprefix("where.")] = values
        elif name.startswith(("columns.", "locations.")):
            section, _, inner = name.partition(".")
            stated.setdefault(section, {})[inner] = values[0]
        else:
            numbers = pd.to_numeric(values, errors="coerce") if name == "nodata" else [np.nan] * len(values)
            values = [text if np.isnan(number) else float(number) for text, number in zip(values, numbers, strict=True)]
            stated[name] = values if len(values) > 1 else values[0]
    return validate(model, stated, "--key")
