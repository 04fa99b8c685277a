"""Land-cover legends, and the kinds of cover that they are grouped into."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from soilgrid.messages import InputError, listed, tr
from soilgrid.standards.pollutants import name_key
from soilgrid.standards.tables import flag_unchecked, table

COVERS = tuple(table("cover_factors")["cover"])
FARMLAND = ("paddy", "cropland")
NO_DATA = "nodata"
LEGENDS = tuple(table("land_cover_legends")["legend"].unique())

Code = int | float | str


def code_text(code: Code) -> str:
    """
    >>> [code_text(code) for code in (4.0, 101, " 05h1 ")]
    ['4', '101', '05H1']
    """
    return code.strip().upper() if isinstance(code, str) else f"{code:.12g}"


@dataclass(frozen=True)
class Legend:
    covers: Mapping[str, str]  # by code
    name: str | None = None

    @classmethod
    def build(cls, name: str | None, classes: Mapping[str, Iterable[Code]]) -> "Legend":
        """A built-in legend, the study's own classes, or the first amended by the second."""
        covers: dict[str, str] = {}
        if name is not None:
            matches = [known for known in LEGENDS if name_key(known) == name_key(name)]
            if not matches:
                raise InputError(
                    tr(
                        f"the legend {name} is not built in. Choose from {listed(LEGENDS)}, or give classes.",
                        f"没有内置图例 {name}。可选：{listed(LEGENDS)}；或用 classes 自行指定。",
                    )
                )
            name = matches[0]
            covers = dict(table("land_cover_legends", "legend").loc[name, ["code", "cover"]].to_numpy())
        own = [(code_text(code), cover) for cover, codes in classes.items() for code in codes]
        if twice := {code for code, cover in own if dict(own)[code] != cover}:
            raise InputError(
                tr(
                    f"code {listed(sorted(twice))} stands in two classes. Keep it in one.",
                    f"代码 {listed(sorted(twice))} 同时属于两个类别，请只保留一个。",
                )
            )
        return cls(covers | dict(own), name)

    def find(self, code: Code) -> str | None:
        """The legend's own spelling of a code. Numbers have lost leading zeros; K and A mark survey subclasses."""
        text = code_text(code)
        spellings = [text, text.rstrip("KA")]
        if not isinstance(code, str):
            spellings.append(text.zfill(len(text) + len(text) % 2))
        elif not any(known.startswith("0") and len(known) > 1 for known in self.covers):  # else 011 would become 11
            spellings.append(text.lstrip("0") or "0")
        return next((spelling for spelling in spellings if spelling in self.covers), None)

    def classify(self, codes: Iterable[Code]) -> dict[Code, str]:
        found = {code: self.find(code) for code in codes}
        if unknown := [code_text(code) for code, spelling in found.items() if spelling is None]:
            where = self.name or "classes"
            raise InputError(
                tr(
                    f"land-cover code {listed(unknown)} is not in {where}. Check that the legend is the right one, "
                    f"or add it, as in classes = {{ bare = [{unknown[0]}] }}; if it means no data, "
                    f"classes = {{ nodata = [{unknown[0]}] }}.",
                    f"土地覆盖代码 {listed(unknown)} 不在 {where} 中。请核对图例是否选对，或补充类别，如 "
                    f"classes = {{ bare = [{unknown[0]}] }}；若表示无数据，"
                    f"写 classes = {{ nodata = [{unknown[0]}] }}。",
                )
            )
        rows = table("land_cover_legends")
        for _, row in rows[(rows["legend"] == self.name) & rows["code"].isin(found.values())].iterrows():
            what = tr(f"meaning of {self.name} code {row['code']}", f" {self.name} 代码 {row['code']} 的含义")
            flag_unchecked(row, what, "[land_cover] classes")
        return {code: self.covers[spelling] for code, spelling in found.items() if spelling is not None}
