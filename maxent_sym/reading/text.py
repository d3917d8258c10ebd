"""Users' files as bytes and as text, within a limit of size."""

import bz2
import codecs
import gzip
import warnings
import zlib
from pathlib import Path
from typing import IO

from ..errors import InputError, TooLargeError

MEGABYTE = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, megabytes: int) -> bytes:
    """A file's content, unpacked if it is gzip or bzip2. No more than the limit is ever read."""
    try:
        with path.open("rb") as file:
            start = file.read(3)
            file.seek(0)
            stream: IO[bytes] | gzip.GzipFile = file
            if start[:2] == b"\x1f\x8b":
                stream = gzip.GzipFile(fileobj=file)
            elif start == b"BZh":
                stream = bz2.BZ2File(file)
            content = stream.read(megabytes * MEGABYTE + 1)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"the archive is damaged ({error})"
        raise InputError(f"Cannot read {path}: {cause}. Check the path and the file.") from None
    require_size(path, len(content), megabytes)
    return content


def require_size(path: Path, size: int, megabytes: int) -> None:
    """Refuse a file whose unpacked size is past the limit."""
    if size > megabytes * MEGABYTE:
        raise TooLargeError(
            f"{path} unpacks to more than the limit of {megabytes} MB. Check that it is the right "
            "file."
        )


def decode(content: bytes) -> str:
    """Text in the encoding that the bytes mark. What is not Unicode is taken as Windows-1252."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if max(even, odd) > len(content[:200]) / 4:
        return content.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    # The micro sign is the same byte in every Windows code page.
    if not text.replace("\N{MICRO SIGN}", "").isascii():
        warnings.warn(
            "A file is not Unicode, and is read as Windows-1252. If names look wrong, save it as "
            "UTF-8.",
            stacklevel=2,
        )
    return text
