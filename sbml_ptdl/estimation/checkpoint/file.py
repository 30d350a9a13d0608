"""The checkpoint's file: JSON with a version and a checksum, written atomically."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..._checks import new_seed
from ..._errors import OptionError
from ..._files import write_atomically
from ..._version import __version__
from ...network.dynamics import Dynamics
from ...network.fingerprint import fingerprint
from ..methods.interface import Plan
from ..questions.goal import Goal
from ..questions.question import Question
from ..run import Run
from . import schema, version_1

FORMAT, FORMAT_VERSION = "sbml-ptdl checkpoint", 2
_EVERY = 1.0  # seconds
_MOST_TIME = 0.05  # of a run's, for saving a large control again and again
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError)


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    """The model, the question and the ``options`` must match the stored ones, unless None. The goal may differ."""

    def __init__(self, path: Any, dynamics: Dynamics, question: Question, options: dict[str, Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise OptionError(f"checkpoint must be the path of a file, not {path!r}.")
        self.path, self.dynamics, self.question = Path(path), dynamics, question
        asked = {"observables": list(question.asked), "times": question.times.tolist()}
        self.identity: dict[str, Any] = {"model": fingerprint(dynamics), **asked, **options}
        self.goal: Goal | None = None
        self.run: Run | None = None
        self._plan: Any = None
        self._next_save = 0.0
        try:
            text = self.path.read_bytes()
        except FileNotFoundError:
            if not os.access(self.path.parent, os.W_OK):
                raise OptionError(f"The checkpoint's folder {self.path.parent} is missing or read-only.") from None
        except OSError as error:
            raise OptionError(f"Cannot read the checkpoint {self.path}: {error.strerror}.") from None
        else:
            self._reading(lambda: self._open(text))
        self.seed: int = new_seed() if self.identity["seed"] is None else self.identity["seed"]

    def _refusal(self, reason: str) -> OptionError:
        return OptionError(
            f"The checkpoint {self.path} {reason}. It was left as it is: name another file, or delete it."
        )

    def _reading(self, read: Callable[[], Any]) -> Any:
        try:
            return read()
        except OptionError:
            raise
        except _MALFORMED:
            raise self._refusal("is damaged, or is no checkpoint") from None

    def _open(self, text: bytes) -> None:
        stored = json.loads(text)
        if stored["format"] == FORMAT and stored["format_version"] > FORMAT_VERSION:
            raise self._refusal("needs a newer sbml-ptdl")
        content = stored["content"]
        if stored["format"] != FORMAT or stored["checksum"] != _digest(content):
            raise ValueError
        for name, value in self.identity.items():
            if value is not None and content["identity"][name] != value:
                what = "model, or other parameters or another partition" if name == "model" else name
                raise self._refusal(
                    f"belongs to another {what}" if name not in ("observables", "times") else f"is for other {name}"
                )
        self.identity = content["identity"]
        if stored["format_version"] == 1:
            self.run = version_1.read(content["ledger"], self.question, bool(self.dynamics.undecided))
        else:
            goal: Any = {
                key: tuple(value) if isinstance(value, list) else value for key, value in content["goal"].items()
            }
            self.goal, self._plan = Goal(**goal), content["plan"]
            self.question = self.question.centred(content["centres"])
            self.run = schema.read_run(content["run"], self.question.outputs)

    @property
    def has_plan(self) -> bool:
        return self._plan is not None

    def plan(self, poll: Callable[[], None]) -> Plan:
        return self._reading(lambda: schema.read_plan(self._plan, self.question, self.seed, poll))

    def keep(self, plan: Plan, goal: Goal) -> None:
        """From now on, save runs under this ``plan`` and ``goal``."""
        self._plan, self.goal, self.question = schema.write_plan(plan), goal, plan.sampler.question

    @property
    def due(self) -> bool:
        return time.monotonic() > self._next_save

    def save(self, run: Run) -> None:
        assert self.goal
        started, identity = time.monotonic(), self.identity | {"seed": self.seed}
        content = {"identity": identity, "goal": asdict(self.goal), "plan": self._plan, "run": schema.write_run(run)}
        names = self.question.statistics.centres if self.question.statistics else ()
        content["centres"] = {name: self.question.dynamics.constants[name] for name in names}
        head = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": __version__}
        write_atomically(self.path, json.dumps(head | {"checksum": _digest(content), "content": content}).encode())
        self._next_save = started + max(_EVERY, (time.monotonic() - started) / _MOST_TIME)
