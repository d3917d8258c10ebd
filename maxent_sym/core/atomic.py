"""Writing a file so that it is either whole or as it was."""

import os
import uuid
from pathlib import Path

from ..errors import InputError


def write_atomically(path: Path, content: str | bytes, overwrite: bool = True) -> None:
    """Write beside the target, then rename over it. Other content there needs `overwrite`."""
    data = content.encode() if isinstance(content, str) else content
    if not overwrite and path.exists() and path.read_bytes() != data:
        raise InputError(f"{path} holds another result. Choose another --out, or add --overwrite.")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
