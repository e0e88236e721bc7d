"""The user's cache folder. Nothing in it is needed: it only saves time."""

import os
from pathlib import Path

import platformdirs

from lightsim.errors import warn
from lightsim.files.writing import write_atomically


def cache_folder() -> Path:
    return Path(os.environ.get("LIGHTSIM_CACHE") or platformdirs.user_cache_dir("lightsim"))


def is_cached(path: Path) -> bool:
    """Whether the path is one that lightsim gives a file in its cache."""
    return path.parent == cache_folder() / "checkpoints"


def read_cached(name: str) -> bytes | None:
    try:
        return (cache_folder() / name).read_bytes()
    except OSError:
        return None


def write_cached(name: str, content: bytes) -> None:
    try:
        write_atomically(cache_folder() / name, content)
    except OSError as error:
        warn(
            f"Cannot write to the cache folder {cache_folder()} ({error.strerror}), so the next run repeats "
            "this work. Set LIGHTSIM_CACHE to a writable folder."
        )
