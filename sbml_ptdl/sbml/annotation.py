"""Our annotation of a model: which species are abundant and which rare, and the system size."""

import math
import re
from collections.abc import Mapping
from typing import Any

from .._errors import ModelError, OptionError, UnsupportedError
from .markup import Edit, Element, Markup

_FAMILY = "urn:sbml-ptdl:annotation:"
NAMESPACE = _FAMILY + "1"


def checked_system_size(size: Any) -> float | str:
    if isinstance(size, str) and size.strip().lower() == "avogadro":
        return "avogadro"
    try:
        if not isinstance(size, bool) and 0 < float(size) < math.inf:
            return float(size)
    except (TypeError, ValueError, OverflowError):
        pass
    raise OptionError(f'system_size must be a positive number of molecules per unit, or "avogadro", not {size!r}.')


def _ours(model: Element) -> list[Element]:
    return [
        e for annotation in model.find("annotation") for e in annotation.children if e.namespace.startswith(_FAMILY)
    ]


def read_annotation(model: Element) -> tuple[dict[str, bool], float | str | None]:
    """Whether each species that is listed is abundant, and the system size."""
    elements = _ours(model)
    if not elements:
        return {}, None
    for element in elements:
        if element.namespace != NAMESPACE:
            raise UnsupportedError(
                f"The annotation at line {element.line} is in the format {element.namespace}, and this version reads "
                f"{NAMESPACE}. Upgrade sbml-ptdl, or remove the annotation."
            )
    element, where = elements[-1], f"The sbml-ptdl annotation at line {elements[-1].line}"
    given = element.attributes
    if len(elements) > 1 or element.name != "partition" or element.children or given.keys() - _ATTRIBUTES:
        raise ModelError(f"{where} must be one empty <partition> element with the attributes {', '.join(_ATTRIBUTES)}.")
    abundant, rare = (re.findall(r"[^\s,]+", given.get(key, "")) for key in ("abundant", "rare"))
    if both := sorted(set(abundant) & set(rare)):
        raise ModelError(f"{where} lists {both[0]!r} as abundant and as rare. Remove one.")
    try:
        size = checked_system_size(given["systemSize"]) if "systemSize" in given else None
    except OptionError as error:
        raise ModelError(f"{where}: {error}") from None
    return dict.fromkeys(abundant, True) | dict.fromkeys(rare, False), size


_ATTRIBUTES = ("abundant", "rare", "systemSize")


def annotation_edits(markup: Markup, partition: Mapping[str, bool], system_size: float | str | None) -> list[Edit]:
    """The least change to ``markup`` that makes its annotation say this."""
    model = markup.root.find("model")[0]
    if read_annotation(model) == (partition, system_size):
        return []
    values = [" ".join(name for name in partition if partition[name] is kind) for kind in (True, False)]
    pairs = zip(_ATTRIBUTES, [*values, system_size], strict=True)
    attributes = "".join(f' {key}="{value}"' for key, value in pairs if value)
    text = f'<ptdl:partition xmlns:ptdl="{NAMESPACE}"{attributes}/>'.encode()
    if old := _ours(model):
        return [(old[0].start, markup.end(old[0]), text) if attributes else markup.removal(old[0])]
    if annotations := model.find("annotation"):
        return [markup.insertion(annotations[0], text)]
    tag = markup.prefix(model) + b"annotation>"
    return [markup.insertion(model, b"<" + tag + text + b"</" + tag, next(iter(model.find("notes")), None))]
