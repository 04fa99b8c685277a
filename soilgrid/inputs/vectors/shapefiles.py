"""What goes wrong among the files of a shapefile: encodings, text cut short, and counts that differ."""

import codecs
import re
import shutil
import struct
from pathlib import Path

from soilgrid.inputs.source import Source, sidecar
from soilgrid.inputs.text import detect_encoding, legacy_encoding, read_bytes
from soilgrid.messages import InputError, about, note, warn

NAME_BYTES = 10


def readable(path: Path, source: Source, scratch: Path) -> tuple[Path, str | None]:
    """The shapefile, or a mended copy of it, and the encoding of its attributes."""
    table, projection = sidecar(path, ".dbf"), sidecar(path, ".prj")
    encoding, mended = source.encoding, {}
    if table:
        with table.open("rb") as stream:
            start = stream.read(2**24)
        _check_counts(path, start, table.stat().st_size, source)
        encoding = encoding or _encoding(start, sidecar(path, ".cpg"), source)
        if encoding and codecs.lookup(encoding).name == "utf-8" and _whole_characters(start) != start:
            mended[".dbf"] = _whole_characters(read_bytes(table))
    if projection and not (wkt := read_bytes(projection)).isascii():
        mended[".prj"] = wkt.decode(detect_encoding(wkt), "replace").encode()
    if not mended:
        return path, encoding
    copy = scratch / "mended" / path.name
    copy.parent.mkdir()
    for suffix in (".shp", ".shx", ".dbf", ".prj", ".cpg"):
        if suffix in mended:
            copy.with_suffix(suffix).write_bytes(mended[suffix])
        elif file := sidecar(path, suffix):
            shutil.copyfile(file, copy.with_suffix(suffix))
    return copy.with_suffix(".shp"), encoding


def _check_counts(path: Path, start: bytes, size: int, source: Source) -> None:
    """GDAL stops at the end of the shorter file, and says nothing."""
    stated, header, width = struct.unpack_from("<IHH", start, 4)
    if not (index := sidecar(path, ".shx")) or header < 64 or not width:  # no fields, so no records are needed
        return
    shapes, records = (index.stat().st_size - 100) // 8, min(stated, (size - header) // width)
    text = about(
        source,
        "it has {shapes:,} shapes, but its .dbf has {records:,} rows. Export the layer again.",
        shapes=shapes,
        records=records,
    )
    if records < shapes:
        raise InputError(text)
    if records > shapes:
        warn(text)


def _whole_characters(data: bytes) -> bytes:
    """A .dbf in UTF-8, without the pieces of characters that a field's width has cut."""
    (header,) = struct.unpack_from("<H", data, 8)
    start = bytearray(data[:header])
    for at in range(32, header - 32, 32):
        name = data[at : at + 11].split(b"\0")[0]
        if len(name) >= NAME_BYTES:
            start[at : at + 11] = re.sub(rb"(?:[\xe0-\xef][\x80-\xbf]?|[\xc2-\xdf])\Z", b"", name).ljust(11, b"\0")
    cut = rb"[\xe0-\xef][\x80-\xbf]?(?![\x80-\xbf])"
    return bytes(start) + re.sub(cut, lambda piece: b" " * len(piece[0]), data[header:])


def _encoding(data: bytes, declared: Path | None, source: Source) -> str | None:
    """The bytes are believed before the .cpg, which is often missing or left over from another file."""
    (start,) = struct.unpack_from("<H", data, 8)
    names = [data[at : at + 11].split(b"\0")[0] for at in range(32, start - 32, 32)]
    text = b" ".join([*names, data[start:]])
    if text.isascii():
        return None
    # A Chinese character that is cut short follows a whole one.
    decoded = re.sub(r"(?<=[\u3000-\u9fff\uff00-\uffef])\ufffd(?![^\x00-\x7f])", "", text.decode("utf-8", "replace"))
    if decoded.count("\ufffd") < 0.2 * len(re.findall(r"[^\x00-\x7f]", decoded)):
        return "UTF-8"
    encoding = legacy_encoding(text)
    if declared and encoding == "cp1252" and b"utf" not in read_bytes(declared).lower():
        return None
    note(about(source, "attributes are read as {encoding}.", encoding=encoding))
    return encoding.upper()
