"""The text of HYDRUS-1D's input files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from soilgrid.inputs.text import read_text
from soilgrid.messages import problem


def is_on(word: str) -> bool:
    return word.lower().lstrip(".").startswith("t")


class HydrusFile:
    """The words of each line after the version's. Values are found by the label on the line above them."""

    def __init__(self, folder: Path, name: str) -> None:
        path = next((file for file in folder.iterdir() if file.name.upper() == name), None)
        if path is None:
            raise problem(folder, "it has no {name}. Give a HYDRUS-1D project folder.", name=name)
        self.lines = [line.split() for line in read_text(path).split("\n")]
        first_line = "".join(self.lines[0])
        if "Version=4" not in first_line and name != "PROFILE.DAT":  # whose layout is the same in every version
            raise problem(path, "it is not of file version 4. Save the project in HYDRUS-1D 4.")
        if "Version=" in first_line:
            del self.lines[0]
        if name == "SELECTOR.IN":
            del self.lines[: next(self.places("lunit"), 1) - 1]  # a heading may begin like a label

    def places(self, *labels: str) -> Iterator[int]:
        return (number + 1 for number, words in enumerate(self.lines) if words and words[0].lower().startswith(labels))

    def rows(self, count: int, *labels: str, which: int = 0) -> list[list[str]]:
        start = list(self.places(*labels))[which]
        return self.lines[start : start + count]

    def words(self, *labels: str) -> list[str]:
        return self.rows(1, *labels)[0]

    def numbers(self, count: int, *labels: str, which: int = 0) -> np.ndarray:
        return np.array(self.rows(count, *labels, which=which), float)

    def table(self, label: str) -> np.ndarray:
        """Every row under a label, down to the word "end" or the last number."""
        rows = []
        for words in self.rows(len(self.lines), label):
            if words and words[0].lower().startswith(("end", "*")):
                break
            if words:
                rows.append(words)
        width = min(map(len, rows))
        return np.array([words[:width] for words in rows], float)
