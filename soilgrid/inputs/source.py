"""How a study or a command names an input file."""

import codecs
import hashlib
import zipfile
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from soilgrid.engine.cache import current_store
from soilgrid.messages import listed, problem, tr

MAX_UNPACKED_BYTES = 8 * 2**30
SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".tfw", ".ige")

T = TypeVar("T")
OneOrMore = Annotated[list[T], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])]


def key(default: Any, english: str, chinese: str, example: Any = None, **limits: Any) -> Any:
    """A key of the study file. Its texts and example also make the templates and the reference page."""
    return Field(default, description=english, json_schema_extra={"zh": chinese, "example": example}, **limits)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and "bool" not in str(cls.model_fields[str(info.field_name)].annotation):
            raise ValueError(tr("true and false are not values of this key", "此项不能填 true 或 false"))
        return value


def beside_study(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder")
    return path if folder is None else folder / Path(str(path).strip().replace("\\", "/")).expanduser()


class Source(Section):
    """A file, and what it does not say about itself."""

    crs_overrides: ClassVar[bool] = True

    path: Path = key(..., "The file, relative to the study file.", "文件路径，相对于研究文件。")
    crs: str | None = key(
        None,
        "Its CRS: an EPSG code, an ESRI name, GCJ-02, BD-09, local (metres) or local_km.",
        "坐标系：EPSG 代码、ESRI 名称、GCJ-02、BD-09、local（米）或 local_km。",
        "EPSG:4490",
    )
    layer: str | None = key(None, "The layer, NetCDF variable or band number.", "图层名、NetCDF 变量名或波段号。")
    sheet: OneOrMore[str] | None = key(
        None,
        "The sheet. Several are stacked if their headers agree, and else joined on id.",
        "工作表。多个工作表表头相同则合并，否则按 id 连接。",
    )
    encoding: str | None = key(None, "The text encoding, if it is misread.", "文本编码（识别有误时填写）。", "gbk")
    decimal: Literal[".", ","] | None = key(None, "The decimal mark, if in doubt.", "小数点符号（有歧义时填写）。")
    x: str | None = key(None, "The column of longitudes or eastings.", "经度或东坐标所在列。")
    y: str | None = key(None, "The column of latitudes or northings.", "纬度或北坐标所在列。")
    where: dict[str, OneOrMore[bool | float | str]] = key(
        {}, "Keep the rows with these values.", "只保留取这些值的行。", {"type": ["school", "hospital"]}
    )
    id: str | None = key(None, "Rows with the same value in this column count once.", "该列取值相同的行只计一次。")
    ignore: OneOrMore[str] = key([], "Columns to leave unread, whatever they look like.", "一律不读取的列。", ["depth"])
    nodata: OneOrMore[Annotated[float, Field(allow_inf_nan=True)] | str] = key(
        [], "Values that mean no data.", "表示无数据的取值。", -9999
    )
    unit: str | None = key(None, "The unit of the values, if the file does not say.", "数值单位（文件未注明时填写）。")

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | Path) else given

    @field_validator("path")
    @classmethod
    def _beside_study(cls, path: Path, info: ValidationInfo) -> Path:
        return beside_study(path, info)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(tr("use an encoding such as utf-8 or gbk", "请填写 utf-8、gbk 等编码名")) from None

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
        raise problem(
            self.path,
            "there is no such file. " + (f"Did you mean {close}?" if close else "Check the path."),
            "文件不存在。" + (f"是否应为 {close}？" if close else "请检查路径。"),
        )

    def files(self) -> list[Path]:
        if self.path.is_dir():
            return sorted(file for file in self.path.rglob("*") if file.is_file())
        beside = (sidecar(self.path, suffix) for suffix in SIDECARS)
        return [self.path, *filter(None, beside)]

    def sha256(self) -> str:
        """Of the file; for a file with sidecars or a folder, of all their bytes in turn."""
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
                f"it unpacks to {gigabytes:.1f} GB; the limit is {limit:g} GB. Unpack it, or keep only what is needed.",
                f"解压后为 {gigabytes:.1f} GB，上限为 {limit:g} GB。请自行解压，或只保留所需部分。",
            )
