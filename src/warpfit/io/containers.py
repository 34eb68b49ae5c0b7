"""Compressed files and archives, opened only as far as a stated limit."""

import bz2
import gzip
import io
import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from warpfit.messages import check_choice, listing

LARGEST_RATIO = 200
ALWAYS_ALLOWED = 20_000_000  # bytes
_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_MATLAB_COMPRESSED = 15
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}


def room_for(stored: int) -> int:
    """The most bytes that a file of this size may expand to."""
    return max(ALWAYS_ALLOWED, LARGEST_RATIO * stored)


def check_expansion(expanded: int, stored: int) -> None:
    """Refuse contents beyond the limit."""
    if expanded > room_for(stored):
        raise ValueError(
            f"It expands to more than {room_for(stored) / 1e6:,.0f} MB, and the limit is "
            f"{LARGEST_RATIO} times a file's size or {ALWAYS_ALLOWED // 10**6} MB. If you trust "
            "it, unpack it or save it uncompressed first."
        )


def is_data_file(name: str) -> bool:
    """Whether a file of an archive or a folder is meant to be read."""
    path = PurePosixPath(name.lower())
    aside = path.name.startswith((".", "~$", "readme", "licen", "thumbs.db", "desktop.ini"))
    return not aside and path.suffix not in (".png", ".jpg", ".pdf", ".md")


def check_matlab(raw: bytes) -> None:
    """Refuse a MAT file whose variables, each compressed on its own, expand too far."""
    start, total, order = 128, 0, "<" if raw[126:128] == b"IM" else ">"
    while start + 8 <= len(raw):
        kind, size = struct.unpack_from(f"{order}II", raw, start)
        stream, rest = zlib.decompressobj(), raw[start + 8 : start + 8 + size]
        while kind == _MATLAB_COMPRESSED and (piece := stream.decompress(rest, 1 << 20)):
            total, rest = total + len(piece), stream.unconsumed_tail
            check_expansion(total, len(raw))
        start += 8 + size


def _member(names: list[str], wanted: str | None) -> str:
    files = [name for name in names if not name.endswith("/") and is_data_file(name)]
    if len(files) == 1:
        return files[0]
    if not files:
        raise ValueError("The archive holds no table.")
    if wanted is None:
        raise ValueError(f"The archive holds {listing(files, 12)}: choose one with --sheet.")
    check_choice("sheet", wanted, files)
    return wanted


def unpacked(raw: bytes, name: str, wanted: str | None) -> tuple[bytes, str]:
    """The file inside any compression and archive, and its name. A workbook stays as it is."""
    stored = len(raw)
    for _ in range(3):
        if opener := next((o for mark, o in _STREAMS.items() if raw.startswith(mark)), None):
            with opener(io.BytesIO(raw)) as stream:
                raw = stream.read(room_for(stored) + 1)
            for suffix in (".gz", ".bz2", ".xz"):
                name = name.removesuffix(suffix)
        elif raw.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                check_expansion(sum(part.file_size for part in archive.infolist()), stored)
                names = archive.namelist()
                if _WORKBOOK_PARTS & set(names) or all(name.endswith(".npy") for name in names):
                    break
                name = _member(archive.namelist(), wanted)
                raw = archive.read(name)
        elif raw[257:262] == b"ustar":
            with tarfile.open(fileobj=io.BytesIO(raw)) as tar:
                name = _member([part.name for part in tar if part.isfile()], wanted)
                check_expansion(tar.getmember(name).size, stored)
                raw = (tar.extractfile(name) or io.BytesIO()).read()
        else:
            break
        check_expansion(len(raw), stored)
    return raw, name
