"""C structs that Python fills and compiled loops read, declared by annotations. Every field is eight bytes."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

# In a loop these are bare pointers: they can be indexed and `shift`ed, and have no length.
Doubles = Any
Ints = Any
Words = Any
Shorts = Any

ARRAYS: dict[str, Any] = {"Doubles": np.float64, "Ints": np.int64, "Words": np.uint64, "Shorts": np.int32}


def aligned(count: int) -> np.ndarray:
    """Zeros that start on a cache line, and share none with other memory."""
    memory = np.zeros(count + 16)
    return memory[-memory.ctypes.data % 64 // 8 :][:count]


class Struct:
    """A field is an ``int``, a ``float``, an array, another struct or a list of structs. Unset fields are zero."""

    layouts: ClassVar[dict[str, dict[str, tuple[int, str]]]] = {}  # class name -> field -> (position, annotation)

    def __init_subclass__(cls) -> None:
        Struct.layouts[cls.__name__] = {name: (i, kind) for i, (name, kind) in enumerate(cls.__annotations__.items())}

    def __init__(self, **values: Any) -> None:
        layout = Struct.layouts[type(self).__name__]
        words = np.zeros(len(layout), np.int64)
        vars(self).update(_layout=layout, _views={"int": words, "float": words.view(np.float64)})
        vars(self).update(address=words.ctypes.data, _tables={})
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        position, kind = self._layout[name]
        if kind in self._views:
            self._views[kind][position] = value
            return
        if kind in ARRAYS:
            value = np.ascontiguousarray(value, ARRAYS[kind])
            address = value.ctypes.data
        elif kind.startswith("list"):
            self._tables[name] = np.array([item.address for item in value], np.int64)
            address = self._tables[name].ctypes.data
        else:
            address = value.address
        vars(self)[name] = value  # keeps the memory alive
        self._views["int"][position] = address

    def __getattr__(self, name: str) -> Any:
        position, kind = self._layout.get(name, (0, ""))
        if kind not in self._views:
            raise AttributeError(name)
        return self._views[kind][position].item()


class Function(Struct):
    """Generated code that evaluates one group of formulas."""

    code: int
    constants: Doubles
