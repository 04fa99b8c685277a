"""PNG files, several times as fast as Pillow's. It tries five filters on each row, but one suits flat colours."""

import struct

import numpy as np
from isal import isal_zlib
from PIL import Image

SIGNATURE = b"\x89PNG\r\n\x1a\n"
DIFFERENCE_FROM_ABOVE = 2
ROWS_AT_ONCE = 32  # what stays in a core's cache
INCHES_PER_M = 1 / 0.0254


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", isal_zlib.crc32(kind + content))


def _compressed_rows(image: Image.Image) -> bytes:
    compressor, parts = isal_zlib.compressobj(), []
    rows = np.full((ROWS_AT_ONCE, 1 + 3 * image.width), DIFFERENCE_FROM_ABOVE, np.uint8)
    for top in range(0, image.height, ROWS_AT_ONCE):
        strip = image.crop((0, top - 1, image.width, min(top + ROWS_AT_ONCE, image.height)))  # zeros above the first
        pixels = np.frombuffer(strip.tobytes("raw", "RGB"), np.uint8).reshape(strip.height, -1)
        np.subtract(pixels[1:], pixels[:-1], out=rows[: len(pixels) - 1, 1:])
        parts.append(compressor.compress(rows[: len(pixels) - 1].data))
    return b"".join([*parts, compressor.flush()])


def encode_png(image: Image.Image, dpi: float) -> bytes:
    """Red, green and blue, with eight bits each."""
    per_m = round(dpi * INCHES_PER_M)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", image.width, image.height, 8, 2, 0, 0, 0),
        b"pHYs": struct.pack(">IIB", per_m, per_m, 1),
        b"IDAT": _compressed_rows(image),
        b"IEND": b"",
    }
    return SIGNATURE + b"".join(_chunk(kind, content) for kind, content in chunks.items())
