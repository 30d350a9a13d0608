"""The checkpoint of a comparison: which conditions are coupled, beside a checkpoint for each of its runs."""

from pathlib import Path
from typing import Any

from ..._checks import new_seed
from ..._errors import OptionError
from .envelope import Envelope

FORMAT_VERSION = 1


class Manifest:
    """Without a ``path`` it keeps nothing."""

    def __init__(self, path: Any, identity: dict[str, Any]) -> None:
        self._envelope = envelope = (
            None if path is None else Envelope(path, "comparison checkpoint", FORMAT_VERSION, identity)
        )
        self.identity = identity | {"seed": new_seed() if identity["seed"] is None else identity["seed"]}
        self.coupled: dict[str, bool] = {}
        if envelope and envelope.version is not None:
            self.identity, self.coupled = envelope.reading(
                lambda: (envelope.content["identity"], dict(envelope.content["coupled"]))
            )
        self.seed: int = self.identity["seed"]
        self._save()  # before any run's own file, which could not be opened without the seed

    def file(self, part: str) -> Path | None:
        return self._envelope.path.with_stem(f"{self._envelope.path.stem}.{part}") if self._envelope else None

    def keep(self, name: str, coupled: bool) -> None:
        self.coupled[name] = coupled
        self._save()

    def _save(self) -> None:
        if self._envelope:
            try:
                self._envelope.write({"identity": self.identity, "coupled": self.coupled})
            except OSError as error:
                raise OptionError(
                    f"The checkpoint {self._envelope.path} cannot be written: {error.strerror}."
                ) from None
