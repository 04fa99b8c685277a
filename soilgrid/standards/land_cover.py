"""Land-cover legends, and the kinds of cover that they are grouped into."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from soilgrid.messages import InputError, listed, note, tr, warn
from soilgrid.standards.pollutants import name_key
from soilgrid.standards.tables import flag_unchecked, table

COVERS = tuple(table("cover_factors")["cover"])
FARMLAND = ("paddy", "cropland")
NO_DATA = "nodata"
LEGENDS = tuple(table("land_cover_legends")["legend"].unique())
SURVEY, LAND_AND_SEA = "Third_survey", "land_sea_2023"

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
    study_codes: tuple[str, ...] = ()  # those that the study itself classes

    @classmethod
    def build(cls, name: str | None, classes: Mapping[str, Iterable[Code]]) -> "Legend":
        """A built-in legend, the study's own classes, or the first amended by the second."""
        covers: dict[str, str] = {}
        if name is not None:
            matches = [known for known in LEGENDS if name_key(known) == name_key(name)]
            if not matches:
                raise InputError(
                    tr(
                        "the legend {name} is not built in. Choose from {legends}, or give classes.",
                        name=name,
                        legends=listed(LEGENDS),
                    )
                )
            name = matches[0]
            covers = dict(table("land_cover_legends", "legend").loc[name, ["code", "cover"]].to_numpy())
        classed = [(code_text(code), cover) for cover, codes in classes.items() for code in codes]
        if twice := {code for code, cover in classed if dict(classed)[code] != cover}:
            raise InputError(tr("code {twice} stands in two classes. Keep it in one.", twice=listed(sorted(twice))))
        return cls(covers | dict(classed), name, tuple(dict(classed)))

    def find(self, code: Code) -> str | None:
        """The legend's own spelling of a code. Numbers have lost leading zeros; K and A mark survey subclasses."""
        text = code_text(code)
        spellings = [text, text.rstrip("KA")]
        if not isinstance(code, str):
            # The survey has both 0201, orchards, and 201, cities. A map of land classes holds the first.
            spellings.insert(len(spellings) if text in self.study_codes else 0, text.zfill(len(text) + len(text) % 2))
        elif not any(known.startswith("0") and len(known) > 1 for known in self.covers):  # else 011 would become 11
            spellings.append(text.lstrip("0") or "0")
        return next((spelling for spelling in spellings if spelling in self.covers), None) or self._parent(spellings[0])

    def _parent(self, code: str) -> str | None:
        """The 2023 legend nests by pairs of digits. A class whose subclasses are not listed stands for them all."""
        if self.name != LAND_AND_SEA or not code.isdigit() or len(code) not in (4, 6):
            return None
        if code[:4] in self.covers:
            return code[:4]
        is_divided = any(
            known[:2] == code[:2] and len(known) > 2 and known not in self.study_codes for known in self.covers
        )
        return code[:2] if code[:2] in self.covers and not is_divided else None

    def _flag_ambiguous(self, spellings: Mapping[Code, str]) -> None:
        """Say where a code may mean something else."""
        twins = sorted(
            code_text(code)
            for code, spelling in spellings.items()
            if code_text(code) in self.covers.keys() - {spelling}
        )
        if twins and self.name == SURVEY:
            warn(
                tr(
                    "Land-cover code {twins} is stored as a number, and is read as orchards (0{first}). "
                    "If it means towns, villages or mines, set classes = {{ built = [{twins}] }}.",
                    twins=listed(twins),
                    first=twins[0],
                )
            )
        if self.name != LAND_AND_SEA:
            return
        if finer := listed(
            sorted(code_text(code) for code, spelling in spellings.items() if len(code_text(code)) > len(spelling))
        ):
            note(tr("Land-cover code {finer} counts as its parent class.", finer=finer))
        survey = Legend.build(SURVEY, {})
        there = {
            code: survey.covers.get(survey.find(code) or "")
            for code in spellings
            if spellings[code] not in self.study_codes
        }
        differing = sorted(code_text(code) for code in there if there[code] != self.covers[spellings[code]])
        if differing and all(there.values()):
            warn(
                tr(
                    "The land-cover codes also fit {survey}, where {differing} is other land. Check legend.",
                    survey=SURVEY,
                    differing=listed(differing),
                )
            )

    def classify(self, codes: Iterable[Code]) -> dict[Code, str]:
        spellings = {code: self.find(code) for code in codes}
        if unknown := [code_text(code) for code, spelling in spellings.items() if spelling is None]:
            where = self.name or "classes"
            raise InputError(
                tr(
                    "land-cover code {unknown} is not in {where}. Check that the legend is the right one, or add it, "
                    "as in classes = {{ bare = [{first}] }}; if it means no data, classes = {{ nodata = [{first}] }}.",
                    unknown=listed(unknown),
                    where=where,
                    first=unknown[0],
                )
            )
        rows = table("land_cover_legends")
        for _, row in rows[(rows["legend"] == self.name) & rows["code"].isin(spellings.values())].iterrows():
            what = tr("meaning of {name} code {code}", name=self.name, code=row["code"])
            flag_unchecked(row, what, "[land_cover] classes")
        known = {code: spelling for code, spelling in spellings.items() if spelling is not None}
        self._flag_ambiguous(known)
        return {code: self.covers[spelling] for code, spelling in known.items()}
