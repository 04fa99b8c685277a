"""Loading the shipped tables."""

import io
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from soilgrid.messages import tr, warn


def _text(name: str) -> str:
    return (files("soilgrid.standards") / "data" / name).read_text(encoding="utf-8")


@cache
def table(name: str, key: str | None = None) -> pd.DataFrame:
    """Shared between callers: do not change it."""
    rows = [line for line in _text(f"{name}.csv").splitlines() if not line.startswith("#")]
    frame = pd.read_csv(io.StringIO("\n".join(rows)), dtype={"code": str}, keep_default_na=False, na_values=[""])
    return frame.set_index(key) if key else frame


@cache
def document(name: str) -> dict[str, Any]:
    return tomllib.loads(_text(f"{name}.toml"))


def flag_unchecked(row: pd.Series, what: str, key: str) -> None:
    """A value that was never compared with its source must not be a silent default."""
    if row["checked"] == 0:
        warn(
            tr(
                "The built-in {what} has not been checked against its source. Set {key} to use your own.",
                what=what,
                key=key,
            )
        )
