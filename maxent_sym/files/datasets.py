"""Other people's data files, which are checked by hash and never shipped."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, listing
from .cache import cache_folder

_TIMEOUT_SECONDS = 30
_RETRIES = 2


@dataclass(frozen=True)
class Dataset:
    """Files by name with their SHA-256, the address that serves them, and their local folder."""

    folder: str
    address: str
    hashes: Mapping[str, str]

    def fetch(self) -> dict[str, Path]:
        """The files' paths: in `MAXENT_SYM_DATA` if that is set, else in the cache."""
        if data := os.environ.get("MAXENT_SYM_DATA"):
            return {name: self._local(Path(data).expanduser(), name) for name in self.hashes}
        return {name: self._download(name) for name in self.hashes}

    def _local(self, data: Path, name: str) -> Path:
        path = data / self.folder / name
        if not path.is_file():
            problem = "is missing"
        elif hashlib.sha256(path.read_bytes()).hexdigest() != self.hashes[name]:
            problem = "is not the published file: its SHA-256 differs"
        else:
            return path
        raise InputError(
            f"{path} {problem}. {self._remedy(path.parent)}, "
            "or unset MAXENT_SYM_DATA to download them."
        )

    def _download(self, name: str) -> Path:
        import pooch

        folder = cache_folder() / self.folder
        try:
            registry = {name: f"sha256:{self.hashes[name]}"}
            source = pooch.Pooch(folder, self.address, registry, retry_if_failed=_RETRIES)
            path = source.fetch(name, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS))
        except (OSError, ValueError) as error:
            cause = "its SHA-256 differs" if isinstance(error, ValueError) else type(error).__name__
            raise InputError(
                f"Could not download {name} ({cause}). {self._remedy(folder)}, or set "
                f"MAXENT_SYM_DATA to a folder that holds them in {self.folder}/."
            ) from error
        return Path(path)

    def _remedy(self, folder: Path) -> str:
        return f"Put {listing(self.hashes)} from {self.address} into {folder}"
