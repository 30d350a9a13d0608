"""Straight-line code that evaluates formulas at several states in turn."""

from collections.abc import Sequence

from ..compiler.emit import Body, Module


class MovedBody(Body):
    """Formulas at the path's state, with some of its components `move`d."""

    def __init__(self, module: Module) -> None:
        super().__init__(module)
        self._moved: dict[int, str] = {}

    def move(self, components: dict[int, str]) -> None:
        self._moved, self._values = components, {}

    def variable(self, position: int) -> str:
        return self._moved.get(position) or super().variable(position)

    def number(self, value: float) -> str:
        return self.constant(self.module.new_slot(value))

    def sum(self, terms: Sequence[str], kind: str = "double") -> str:
        """In pairs, which the processor can add side by side."""
        if len(terms) < 2:
            return terms[0] if terms else self.literal(0.0 if kind == "double" else 0)
        halves = self.sum(terms[: len(terms) // 2], kind), self.sum(terms[len(terms) // 2 :], kind)
        return self.op("fadd" if kind == "double" else "add", *halves, kind)

    def count_below(self, values: Sequence[str], target: str) -> str:
        return self.sum([self.let(f"zext i1 {self.op('fcmp ole', value, target)} to i64") for value in values], "i64")
