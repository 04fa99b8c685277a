"""From bytes to text, whichever program saved them."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from typing import BinaryIO

from soilgrid.messages import about, note, problem

GZIP_MARK, MAX_GUNZIPPED_BYTES = b"\x1f\x8b", 2**31
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
# Narrower than NFKC, which would turn 10³ into 103 and 0.5① into 0.51.
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u3000\xa0\u202f\u2009−–。﹤【】〔〕", "    --.<[]()", "\ufeff\u200b\u200e\u200f"
)


def narrow(text: str) -> str:
    """
    >>> narrow("　＜０．０１")
    '<0.01'
    """
    return text.strip() if text.isascii() else text.translate(NARROW).strip()


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """The content or its first bytes, unpacked if the file is gzip."""
    try:
        with path.open("rb") as stream:
            is_gzip = stream.read(2) == GZIP_MARK
            stream.seek(0)
            return _gunzipped(stream, most, path) if is_gzip else stream.read(most or -1)
    except OSError as error:
        raise problem(
            path,
            "it cannot be read ({strerror}). Give a file, and close any program that holds it.",
            strerror=error.strerror,
        ) from None


def _gunzipped(stream: BinaryIO, most: int | None, path: Path) -> bytes:
    data = bytearray()
    try:
        with gzip.open(stream) as unpacked:
            if most:
                return unpacked.read(most)
            while len(data) <= MAX_GUNZIPPED_BYTES and (block := unpacked.read(2**22)):
                data += block
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise problem(path.name, "the gzip file is damaged or cut short. Download it again.") from None
    if len(data) > MAX_GUNZIPPED_BYTES:
        limit = f"{MAX_GUNZIPPED_BYTES / 2**30:g} GB"
        raise problem(path.name, "it unpacks to over {limit}. Unpack it, or keep only what is needed.", limit=limit)
    return bytes(data)


def as_utf8(data: bytes) -> str:
    """A name or a line that may be in a legacy encoding."""
    return data.decode("utf-8" if _decodes(data, "utf-8") else legacy_encoding(data), "replace")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def legacy_encoding(data: bytes) -> str:
    """GB18030 or Windows-1252. Both decode most bytes, but only Chinese comes in pairs of high bytes."""
    chinese = re.findall(r"[^\x00-\x7f]", data[: 2**22].decode("gb18030", "replace"))
    common = sum(_is_common(character) for character in chinese)
    return "gb18030" if common > 0.6 * len(chinese) else "cp1252"


def _is_common(character: str) -> bool:
    return bool(character.encode("gb2312", "ignore"))


def detect_encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    if start.count(0) > len(start) / 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8" if _decodes(data, "utf-8") else legacy_encoding(data)


def read_text(path: Path, encoding: str | None = None) -> str:
    data = read_bytes(path)
    chosen = encoding or detect_encoding(data)
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise problem(
            path.name,
            'line {line} is not {chosen} text. Save the file as UTF-8, or set its encoding, as in encoding = "gbk".',
            line=line,
            chosen=chosen,
        ) from None
    if not encoding and not chosen.startswith("utf-8"):
        note(about(path.name, "read as {chosen}.", chosen=chosen))
    text = text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
