"""What the pictures share."""

from typing import Any

from matplotlib import pyplot

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
SIZE = (7.0, 4.0)  # inches


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def literal(text: str) -> str:
    """``text`` so that Matplotlib neither typesets it nor leaves it out of a legend."""
    return ("\N{ZERO WIDTH SPACE}" * text.startswith("_")) + text.replace("$", r"\$")


def panels(count: int, ax: Any = None, heights: list[float] | None = None) -> list[Any]:
    """``count`` axes above each other in a new figure, or the user's ``ax`` for them all."""
    if ax is not None:
        return [ax] * count
    size = (SIZE[0], SIZE[1] if heights else max(SIZE[1], 1.7 * count))
    _, grid = pyplot.subplots(
        count, sharex=True, squeeze=False, figsize=size, height_ratios=heights, layout="constrained"
    )
    for axes in grid[:, 0]:
        axes.spines[["top", "right"]].set_visible(False)
    return list(grid[:, 0])
