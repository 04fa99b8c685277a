"""How a study or a command names an input file."""

import codecs
import hashlib
import zipfile
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from soilgrid.engine.cache import current_store
from soilgrid.inputs.in_memory import InMemory
from soilgrid.messages import Words, in_language, listed, problem, tr

MAX_UNPACKED_BYTES = 8 * 2**30
SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".tfw", ".ige")

T = TypeVar("T")
OneOrMore = Annotated[list[T], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])]


def key(default: Any, meaning: str | Words, example: Any = None, **limits: Any) -> Any:
    """A key of the study file. Its meaning and example also make the templates and the reference page."""
    words = Words(meaning) if isinstance(meaning, str) else meaning
    extra: dict[str, Any] = {"meaning": words, "example": example}
    return Field(default, description=in_language("en", words), json_schema_extra=extra, **limits)


def extra_of(field: FieldInfo, name: Literal["meaning", "example"]) -> Any:
    return field.json_schema_extra.get(name) if isinstance(field.json_schema_extra, dict) else None


def meaning_of(field: FieldInfo) -> str:
    return str(extra_of(field, "meaning") or "")


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and "bool" not in str(cls.model_fields[str(info.field_name)].annotation):
            raise ValueError(tr("true and false are not values of this key"))
        return value


def beside_study(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder")
    return path if folder is None else folder / Path(str(path).strip().replace("\\", "/")).expanduser()


class Source(Section):
    """A file, and what it does not say about itself."""

    crs_overrides: ClassVar[bool] = True

    path: Path = key(..., "The file, relative to the study file.")
    crs: str | None = key(
        None, "Its CRS: an EPSG code, an ESRI name, GCJ-02, BD-09, local (metres) or local_km.", "EPSG:4490"
    )
    layer: str | None = key(None, "The layer, NetCDF variable or band number.")
    sheet: OneOrMore[str] | None = key(
        None, "The sheet. Several are stacked if their headers agree, and else joined on id."
    )
    encoding: str | None = key(None, "The text encoding, if it is misread.", "gbk")
    decimal: Literal[".", ","] | None = key(None, "The decimal mark, if in doubt.")
    x: str | None = key(None, "The column of longitudes or eastings.")
    y: str | None = key(None, "The column of latitudes or northings.")
    where: dict[str, OneOrMore[bool | float | str]] = key(
        {}, "Keep the rows with these values.", {"type": ["school", "hospital"]}
    )
    id: str | None = key(None, "Rows with the same value in this column count once.")
    ignore: OneOrMore[str] = key([], "Columns to leave unread, whatever they look like.", ["depth"])
    nodata: OneOrMore[Annotated[float, Field(allow_inf_nan=True)] | str] = key([], "Values that mean no data.", -9999)
    unit: str | None = key(None, "The unit of the values, if the file does not say.")

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | Path | InMemory) else given

    @field_validator("path", mode="wrap")
    @classmethod
    def _beside_study(cls, given: Any, as_path: Callable[[Any], Path], info: ValidationInfo) -> Path | InMemory:
        return given if isinstance(given, InMemory) else beside_study(as_path(given), info)

    @field_serializer("path", "more_paths", check_fields=False)
    def _as_given(self, given: Any) -> Any:
        return given  # pydantic would warn of what is in memory

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(tr("use an encoding such as utf-8 or gbk")) from None

    def but(self, **keys: Any) -> Self:
        return self.model_copy(update=keys)

    def parts(self) -> list["Source"]:
        """One for each file that it names."""
        return [self]

    def placing(self) -> "Source":
        """The one that has the coordinates."""
        return self

    def __str__(self) -> str:
        return self.path.name

    def existing(self) -> Path:
        if self.path.exists():
            return self.path
        beside = {file.name.lower(): file.name for file in self.path.parent.glob("*")}
        close = listed(beside[name] for name in get_close_matches(self.path.name.lower(), beside, 2, 0.75))
        if close:
            raise problem(self.path, "there is no such file. Did you mean {close}?", close=close)
        raise problem(self.path, "there is no such file. Check the path.")

    def files(self) -> list[Path]:
        if self.path.is_dir():
            return sorted(file for file in self.path.rglob("*") if file.is_file())
        beside = (sidecar(self.path, suffix) for suffix in SIDECARS)
        return [self.path, *filter(None, beside)]

    def sha256(self) -> str:
        """Of the file; for a file with sidecars or a folder, of all their bytes in turn."""
        if isinstance(self.path, InMemory):
            return self.path.sha256
        if self.files() == [self.path]:
            return current_store().files.of_file(self.path)
        digest = hashlib.sha256()
        for file in self.files():
            with file.open("rb") as stream:
                while block := stream.read(2**22):
                    digest.update(block)
        return digest.hexdigest()


class Argument(Source):
    """A file on the command line, where one --crs serves all files and applies to those that have none."""

    crs_overrides: ClassVar[bool] = False


def sidecar(path: Path, suffix: str) -> Path | None:
    return next((file for file in map(path.with_suffix, (suffix, suffix.upper())) if file.is_file()), None)


def check_unpacked_size(path: Path) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            gigabytes, limit = size / 2**30, MAX_UNPACKED_BYTES / 2**30
            raise problem(
                path.name,
                "it unpacks to {gigabytes:.1f} GB; the limit is {limit:g} GB. Unpack it, or keep only what is needed.",
                gigabytes=gigabytes,
                limit=limit,
            )
