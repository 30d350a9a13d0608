"""The ledger on disk: JSON with a version and a checksum, written atomically."""

import dataclasses
import hashlib
import json
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import OptionError
from .._files import write_atomically
from .guard import Guard
from .ledger import Ledger, Limit, Round
from .tally import Tally

FORMAT, FORMAT_VERSION = "sbml-ptdl checkpoint", 1
_EVERY = 1.0  # seconds
_RECORDS: dict[str, Any] = {kind.__name__: kind for kind in (Ledger, Limit, Round, Tally, Guard)}


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"array": value.ravel().tolist(), "shape": value.shape, "boolean": value.dtype == bool}
    if isinstance(value, np.generic):
        return value.item()
    return {"record": type(value).__name__, **{f.name: getattr(value, f.name) for f in dataclasses.fields(value)}}


def _decode(value: dict[str, Any]) -> Any:
    if "array" in value:
        return np.array(value["array"], bool if value["boolean"] else float).reshape(value["shape"])
    if "record" in value:
        return _RECORDS[value.pop("record")](**{k: tuple(v) if k == "warnings" else v for k, v in value.items()})
    return value


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=_encode).encode()).hexdigest()


class Checkpoint:
    """``identity`` says what is being estimated, and must match. ``setting`` says how, and may differ."""

    def __init__(self, path: Any, identity: dict[str, Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise OptionError(f"checkpoint must be the path of a file, not {path!r}.")
        self.path, self.identity = Path(path), identity
        self.setting: Any = None
        self.ledger: Ledger | None = None
        self._saved = 0.0
        try:
            text = self.path.read_bytes()
        except FileNotFoundError:
            if not os.access(self.path.parent, os.W_OK):
                raise OptionError(f"The checkpoint's folder {self.path.parent} is missing or read-only.") from None
        except OSError as error:
            raise OptionError(f"Cannot read the checkpoint {self.path}: {error.strerror}.") from None
        else:
            self._open(text)

    def _refusal(self, reason: str) -> OptionError:
        return OptionError(
            f"The checkpoint {self.path} {reason}. It was left as it is: name another file, or delete it."
        )

    def _open(self, text: bytes) -> None:
        try:
            stored = json.loads(text)
            if stored["format"] != FORMAT:
                raise ValueError
            if stored["format_version"] > FORMAT_VERSION:
                raise self._refusal("needs a newer sbml-ptdl")
            if stored["checksum"] != _digest(stored["content"]):
                raise ValueError
            content = json.loads(text, object_hook=_decode)["content"]
        except OptionError:
            raise
        except (ValueError, TypeError, KeyError, RecursionError):
            raise self._refusal("is damaged, or is no checkpoint") from None
        for name, value in self.identity.items():
            if value is not None and content["identity"][name] != value:
                what = "model, or other parameters or another partition" if name == "model" else name
                raise self._refusal(
                    f"belongs to another {what}" if name not in ("observables", "times") else f"is for other {name}"
                )
        self.identity, self.setting, self.ledger = content["identity"], content["setting"], content["ledger"]

    @property
    def due(self) -> bool:
        return time.monotonic() - self._saved > _EVERY

    def save(self, ledger: Ledger) -> None:
        content = {"identity": self.identity, "setting": self.setting, "ledger": ledger}
        stored = {"format": FORMAT, "format_version": FORMAT_VERSION, "checksum": _digest(content), "content": content}
        write_atomically(self.path, json.dumps(stored, default=_encode).encode())
        self._saved = time.monotonic()
