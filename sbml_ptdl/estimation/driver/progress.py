"""A progress bar on standard error, in terminals and notebooks."""

import sys
import threading
import time
from typing import Any

_EVERY = 0.1  # seconds


def is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """``show=None`` shows it unless standard error is a pipe or a file."""

    def __init__(self, show: bool | None, first: str = "pilot paths") -> None:
        self._bar: Any = None
        self._shown = 0.0
        self._lock, self._parts = threading.Lock(), dict[object, tuple[int, float]]()
        if show or (show is None and is_watched()):
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {n:,} paths [{elapsed}, {remaining} left]"
            self._bar = tqdm(desc=first, total=1, bar_format=layout, leave=False, smoothing=0.05)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    @property
    def due(self) -> bool:
        return self._bar is not None and time.monotonic() - self._shown > _EVERY

    def show(self, done: int, total: float, text: str) -> None:
        if self._bar is not None:
            if not self._shown:
                self._bar.reset()  # compiling and fitting say nothing about the time left
            self._shown = time.monotonic()
            self._bar.total = max(int(min(total, 1e18)), done)
            self._bar.set_description_str(text, refresh=False)
            self._bar.update(done - self._bar.n)

    def clear(self) -> None:
        """Before a line of output."""
        if self._bar is not None:
            self._bar.clear()

    def part(self, key: object = None) -> "Progress":
        """For one of several runs that go on at once. The bar shows the sum of their paths."""
        return _Part(self, key or object())


class _Part(Progress):
    def __init__(self, whole: Progress, key: object) -> None:
        super().__init__(False)
        self._whole, self._key = whole, key

    @property
    def due(self) -> bool:
        return self._whole.due

    def show(self, done: int, total: float, text: str) -> None:
        with self._whole._lock:
            self._whole._parts[self._key] = done, total
            paths, totals = zip(*self._whole._parts.values(), strict=True)
            self._whole.show(sum(paths), sum(totals), text if len(paths) == 1 else f"{len(paths):,} runs")
