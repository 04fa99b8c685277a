"""Values as a zip of NumPy arrays and one JSON text. Reading one runs no code of its own, and checks every byte."""

import json
import sys
from dataclasses import fields, is_dataclass
from typing import IO, Any

import numpy as np
import pandas as pd

CONTENTS = "contents"


def write_archive(value: Any, stream: IO[bytes]) -> None:
    arrays: dict[str, Any] = {}

    def encoded(value: Any) -> Any:
        match value:
            case np.ndarray() if value.dtype == object:
                return {"objects": encoded(value.tolist())}
            case np.ndarray() | np.generic():
                arrays[name := str(len(arrays))] = value
                return {"array" if isinstance(value, np.ndarray) else "scalar": name}
            case None | bool() | int() | float() | str():
                return value
            case bytes():
                return {"bytes": encoded(np.frombuffer(value, np.uint8))}
            case list():
                return [encoded(item) for item in value]
            case dict():
                return {"dict": encoded([list(pair) for pair in value.items()])}
            case tuple() if type(value) is tuple:
                return {"tuple": encoded(list(value))}
            case pd.DataFrame():
                return {
                    "table": encoded([value.index, value.columns, [column.to_numpy() for _, column in value.items()]])
                }
            case pd.Index():
                return {"index": encoded([value.name, value.to_numpy(), isinstance(value, pd.RangeIndex)])}
        parts = list(value) if isinstance(value, tuple) else [getattr(value, field.name) for field in fields(value)]
        return {"record": encoded([type(value).__module__, type(value).__name__, parts])}

    text = json.dumps(encoded(value), ensure_ascii=False)
    arrays[CONTENTS] = np.frombuffer(text.encode(), np.uint8)
    np.savez(stream, **arrays)
    arrays.clear()  # `encoded` refers to itself, and would hold them until garbage is collected


def read_archive(stream: IO[bytes]) -> Any:
    with np.load(stream, allow_pickle=False) as arrays:
        if arrays.zip.testzip():  # NumPy stops reading short of the checksum if a damaged header tells it to
            raise ValueError("a checksum is wrong")

        def decoded(tagged: dict[str, Any]) -> Any:
            ((tag, inner),) = tagged.items()
            return arrays[inner][() if tag == "scalar" else ...] if tag in ("array", "scalar") else READERS[tag](inner)

        return json.loads(arrays[CONTENTS].tobytes(), object_hook=decoded)


def _record(module: str, name: str, parts: list[Any]) -> Any:
    kind: Any = getattr(sys.modules[module], name)
    if not (kind.__module__.startswith("soilgrid.") and (is_dataclass(kind) or issubclass(kind, tuple))):
        raise ValueError(f"{name} is not a record of soilgrid")
    return kind(*parts)  # type: ignore[operator]


def _index(name: Any, values: np.ndarray, is_range: bool) -> pd.Index:
    plain = is_range and np.array_equal(values, np.arange(len(values)))
    return pd.RangeIndex(len(values), name=name) if plain else pd.Index(values, name=name)


def _table(index: pd.Index, names: pd.Index, columns: list[np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis=1)


READERS: dict[str, Any] = {
    "objects": lambda items: np.array(items, object),
    "bytes": lambda array: array.tobytes(),
    "dict": dict,
    "tuple": tuple,
    "table": lambda parts: _table(*parts),
    "index": lambda parts: _index(*parts),
    "record": lambda parts: _record(*parts),
}
