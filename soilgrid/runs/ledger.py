"""The summary table of a batch, and the folder of each of its rows."""

import os
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from soilgrid.messages import InputError, problem, tr
from soilgrid.outputs.folder import check_free, writing
from soilgrid.outputs.tables import read_csv, write_csv
from soilgrid.runs.result import Result
from soilgrid.studies.shared.area import Progress

COLUMNS = ("name", "folder", "status", "cells", "area_km2", "control_km2", "warnings", "seconds", "problem")
SUMMARY, MOSAIC = "summary.csv", "mosaic"
RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")  # on Windows


def folder_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Distinct, and allowed on every system.

    >>> folder_names(["a/b", "A:b", "con", ".."])
    ['a_b', 'A_b-2', '_con', '_']
    """
    used, folders = {SUMMARY, MOSAIC, *map(str.casefold, taken)}, []
    for name in names:
        safe = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name)[:80].strip(". ") or "_"
        safe = f"_{safe}" if RESERVED.fullmatch(safe) else safe
        tries = (f"{safe}-{number}" if number > 1 else safe for number in count(1))
        folders.append(next(folder for folder in tries if folder.casefold() not in used))
        used.add(folders[-1].casefold())
    return folders


class Ledger:
    """summary.csv, which is true at every moment: what was not reached is waiting; an earlier batch's is stale."""

    def __init__(self, folder: Path, progress: Progress) -> None:
        self.folder, self.path, self._progress = folder, folder / SUMMARY, progress
        self.rows: dict[str, dict[str, Any]] = {}
        self._stale: dict[str, str] = {}  # names, by folder
        with writing(folder):
            if self.path.exists() and not self.path.read_bytes().startswith(",".join(COLUMNS).encode("utf-8-sig")):
                raise problem(self.path, "soilgrid did not write it. Choose another folder, or move it.")
            if self.path.exists():
                check_free(self.path)
                earlier = read_csv(self.path, COLUMNS)
                for name, subfolder in zip(earlier["name"], earlier["folder"], strict=True):
                    if (folder / subfolder / "summary.json").is_file():
                        self._stale[subfolder] = name
                self.save()

    def folders_for(self, names: Sequence[str], wishes: Sequence[str]) -> list[str]:
        """A name keeps the folder that it had, and takes no other's."""
        had = {
            os.path.normcase(Path(name).absolute()): folder for folder, name in self._stale.items() if folder != MOSAIC
        }
        kept = [had.pop(os.path.normcase(Path(name).absolute()), None) for name in names]
        new = iter(folder_names((wish for wish, folder in zip(wishes, kept, strict=True) if not folder), self._stale))
        return [folder or next(new) for folder in kept]

    def expect(self, names: Sequence[str], folders: Sequence[str]) -> None:
        for name, folder in zip(names, folders, strict=True):
            self.rows[folder] = {"name": name, "status": "waiting", "folder": folder, "seconds": 0.0, "problem": ""}
        self.save()

    def waiting(self) -> list[str]:
        return [folder for folder, row in self.rows.items() if row["status"] == "waiting"]

    @contextmanager
    def attempt(self, *folders: str) -> Iterator[Progress]:
        started, rows = time.monotonic(), [self.rows[folder] for folder in folders]
        over = sum(row["status"] != "waiting" for row in self.rows.values())
        lead = f"{folders[0]}: " if len(folders) == 1 else ""
        try:
            yield lambda step, share: self._progress(lead + step, (over + share) / len(self.rows))
        except Exception as error:
            text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            for row in rows:
                kept = tr(" Its folder still holds an earlier batch's results.")
                row |= {"status": "failed", "problem": text + kept * (row["folder"] in self._stale)}
        for row in rows:
            row["seconds"] = round(row["seconds"] + (time.monotonic() - started) / len(rows), 1)
        with suppress(InputError):  # it may be open in Excel for now; only the last save must succeed
            self.save()

    def done(self, folder: str, result: Result) -> None:
        row = self.rows[folder]
        row |= {"status": "done", "warnings": len(result.warnings)}
        if result.summary["kind"] == "regional":
            zones, top = result.tables["zones"], len(result.summary["breaks"]["irc"]["upper_bounds"])
            row |= {"cells": zones["cells"].sum(), "area_km2": zones["area_km2"].sum()}
            row["control_km2"] = zones["area_km2"][(zones["risk_class"] == top) & (top > 1)].sum()

    def save(self) -> pd.DataFrame:
        stale = [{"name": name, "folder": folder, "status": "stale"} for folder, name in self._stale.items()]
        rows = [*self.rows.values(), *(row for row in stale if row["folder"] not in self.rows)]
        table = pd.DataFrame(rows, columns=COLUMNS).astype({"cells": "Int64", "warnings": "Int64"})
        with writing(self.path):
            self.folder.mkdir(parents=True, exist_ok=True)
            write_csv(table, self.path)
        return table
