"""Machine code on disk, per user. A missing, damaged or read-only cache costs a compilation and nothing else."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path

from ..._files import write_atomically

_HEADER = b"sbml-ptdl object 1\n"


def folder() -> Path:
    return Path(os.environ.get("SBML_PTDL_CACHE") or user_cache_path("sbml-ptdl"))


def _seal(name: str, content: bytes) -> bytes:
    return _HEADER + hashlib.sha256(name.encode() + content).digest()


def fetch(name: str, build: Callable[[], bytes]) -> bytes:
    """The bytes stored under ``name``, or those of ``build()``, which are then stored."""
    start = len(_seal(name, b""))
    with contextlib.suppress(OSError):
        stored = (folder() / name).read_bytes()
        if stored[:start] == _seal(name, stored[start:]):
            return stored[start:]
    content = build()
    with contextlib.suppress(OSError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(folder() / name, _seal(name, content) + content)
    return content
