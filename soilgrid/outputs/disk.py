"""Moving files that Windows may be holding, and saying why a write failed."""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from soilgrid.messages import InputError, Words, problem, tr

FULL_BYTES = 2**20
PAUSES_S = (0.05, 0.1, 0.2, 0.4, 0.8)
WINDOWS_LONGEST_PATH = 259
WINDOWS_HELD, WINDOWS_TOO_LONG = (32, 33), 206

FULL = Words("The disk is full. Free some space or choose another place.")
FORBIDDEN = Words("You may not write there. Choose another folder, or change its permissions.")
TOO_LONG = Words("The path is too long. Choose a shorter name or folder.")
BAD_NAME = Words('The name may hold a character that this disk forbids, such as < > : " | ? *. Choose another.')
NOT_A_FOLDER = Words("A file has the name of a folder that is needed. Move it, or choose another place.")
ADVICE = {
    errno.ENOSPC: FULL,
    errno.EDQUOT: FULL,
    errno.EACCES: FORBIDDEN,
    errno.EPERM: FORBIDDEN,
    errno.EROFS: Words("The disk is read-only. Choose another place."),
    errno.EFBIG: Words("The file is too large for this disk. Choose another."),
    errno.ENAMETOOLONG: TOO_LONG,
    errno.EINVAL: BAD_NAME,
    errno.EILSEQ: BAD_NAME,
    errno.ENOTDIR: NOT_A_FOLDER,
    errno.EEXIST: NOT_A_FOLDER,
    errno.EISDIR: Words("A folder has that name. Choose another."),
    errno.ENOENT: Words("The drive or folder cannot be found. Check the path, and that the drive is connected."),
}
OTHERWISE = Words("Try again, or choose another place.")


def in_use(path: Path) -> InputError:
    return problem(
        path, "it is open in another program, such as QGIS, Excel or Word, or is read-only. Close it and run again."
    )


def move(source: Path, target: Path, known_as: Path) -> None:
    """Virus scanners, indexers and sync clients hold a new file for a moment, so a refusal is not final at once."""
    for pause_s in (0, *PAUSES_S):
        time.sleep(pause_s)
        with suppress(PermissionError):
            source.replace(target)
            return
    if not os.access(known_as.parent, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(known_as))
    raise in_use(known_as)


def check_free(path: Path) -> None:
    if os.path.exists(f"{path}-wal"):  # noqa: PTH110 (Path.exists raises if the name is too long)
        raise problem(
            path,
            "it is open in QGIS or another program. Close it and run again; if none is running, delete {name}-wal.",
            name=path.name,
        )
    move(path, path, path)  # fails on Windows while the file is open


def _is_full(place: Path) -> bool:
    for path in (place.absolute(), *place.absolute().parents):
        with suppress(OSError, ValueError):
            return shutil.disk_usage(path).free <= FULL_BYTES
    return False


def _advice(error: Exception, place: Path) -> Words:
    number, path = getattr(error, "errno", None) or 0, str(getattr(error, "filename", None) or place)
    # Windows says that a path which is too long does not exist.
    is_lost = number == errno.ENOENT and os.name == "nt" and len(str(Path(path).absolute())) > WINDOWS_LONGEST_PATH
    if is_lost or getattr(error, "winerror", None) == WINDOWS_TOO_LONG:
        return TOO_LONG
    return ADVICE.get(number) or (FULL if _is_full(place) else OTHERWISE)


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Turn what the system or a library says about a failed write into advice."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if not isinstance(error, OSError) and not _is_full(place):
            raise
        if getattr(error, "winerror", None) in WINDOWS_HELD:
            raise in_use(Path(getattr(error, "filename", None) or place)) from None
        reason, advice = getattr(error, "strerror", None) or error, _advice(error, place)
        kept = tr("Earlier results are untouched.")
        raise problem(
            place, "it cannot be written ({reason}). {advice} {kept}", reason=reason, advice=advice, kept=kept
        ) from None
