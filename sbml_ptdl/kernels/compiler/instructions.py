"""LLVM instructions on one number or on a vector of lanes, as text."""

import struct
from functools import reduce


class Instructions:
    """Straight-line code. What it calls is declared in ``definitions``."""

    def __init__(self, definitions: dict[str, None], width: int) -> None:
        self.definitions, self.width = definitions, width
        self.real, self.bit, self.word = (t if width == 1 else f"<{width} x {t}>" for t in ("double", "i1", "i64"))
        self.lines: list[str] = []

    def let(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    def literal(self, value: float) -> str:
        """A float as a double, an int as an i64."""
        kind, text = ("i64", value) if isinstance(value, int) else ("double", "0x" + struct.pack(">d", value).hex())
        return str(text) if self.width == 1 else f"<{', '.join([f'{kind} {text}'] * self.width)}>"

    def op(self, name: str, a: str | float, b: str | float, kind: str | None = None) -> str:
        left, right = (v if isinstance(v, str) else self.literal(v) for v in (a, b))
        return self.let(f"{name} {kind or (self.real if name.startswith('f') else self.word)} {left}, {right}")

    def select(self, condition: str, a: str | float, b: str | float, kind: str | None = None) -> str:
        kind = kind or self.real
        left, right = (v if isinstance(v, str) else self.literal(v) for v in (a, b))
        return self.let(f"select {self.bit} {condition}, {kind} {left}, {kind} {right}")

    def any(self, conditions: list[str]) -> str:
        return reduce(lambda a, b: self.op("or", a, b, self.bit), conditions)

    def pointer(self, base: str, index: int | str, kind: str = "double") -> str:
        return self.let(f"getelementptr inbounds {kind}, ptr {base}, i64 {index}")

    def load(self, base: str, index: int | str, kind: str | None = None) -> str:
        kind = kind or self.real
        return self.let(f"load {kind}, ptr {self.pointer(base, index, kind)}, align 8")

    def store(self, value: str, base: str, index: int | str, kind: str | None = None) -> None:
        kind = kind or self.real
        self.lines.append(f"store {kind} {value}, ptr {self.pointer(base, index, kind)}, align 8")

    def gather(self, scalars: list[str], kind: str = "double") -> str:
        if self.width == 1:
            return scalars[0]
        vector = "poison"
        for lane, scalar in enumerate(scalars):
            vector = self.let(f"insertelement <{self.width} x {kind}> {vector}, {kind} {scalar}, i64 {lane}")
        return vector

    def scatter(self, vector: str, kind: str = "double") -> list[str]:
        if self.width == 1:
            return [vector]
        return [self.let(f"extractelement <{self.width} x {kind}> {vector}, i64 {i}") for i in range(self.width)]

    def intrinsic(self, name: str, *args: str) -> str:
        function = f"{self.real} @llvm.{name}.{'' if self.width == 1 else f'v{self.width}'}f64"
        self.definitions[f"declare {function}({', '.join([self.real] * len(args))})"] = None
        return self.let(f"call {function}({', '.join(f'{self.real} {arg}' for arg in args)})")

    def library(self, name: str, *args: str) -> str:
        """A function of the C library, lane by lane."""
        self.definitions[f"declare double @{name}({', '.join(['double'] * len(args))}) nounwind readnone"] = None
        lanes = zip(*map(self.scatter, args), strict=True)
        return self.gather([self.let(f"call double @{name}(double {', double '.join(lane)})") for lane in lanes])
