"""Hand checked XML to libSBML, and tell the errors that change a model's meaning from those that do not."""

import re
from typing import Any

import libsbml

from .._errors import ModelError, UnsupportedError
from .markup import Edit, Element, Markup, blank, spliced

_MATHML = "http://www.w3.org/1998/Math/MathML"
_COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"
_UNDERSTOOD = {"comp", "layout", "render", "groups", "req", "l3v2extendedmath"}
# After any of these, libSBML has dropped or misread a part of the model.
_HARMFUL = re.compile(
    r"not part of the definition|is not permitted|not a valid|must be (a |an |of )?(the )?(data ?type )?'?"
    r"(double|boolean|integer)|only (have )?one|more than one",
    re.IGNORECASE,
)


def package(namespace: str) -> str:
    """The short name of an SBML package."""
    match = re.search(r"sbml\.org/sbml/level3/version\d+/(\w+)/", namespace)
    return match[1] if match else namespace


def _check_root(root: Element) -> None:
    if root.name != "sbml":
        raise ModelError(f"This is not an SBML file: its root element is <{root.name}>, not <sbml>.")
    if not root.find("model"):
        raise ModelError("The SBML file holds no model.")
    for key, value in root.attributes.items():
        namespace, _, name = key.rpartition(" ")
        if name == "required" and value.strip() in ("true", "1") and package(namespace) not in _UNDERSTOOD:
            raise UnsupportedError(
                f"The model requires the SBML package {package(namespace)!r}, which is not supported. "
                "Export it as core SBML."
            )


def _simplified(markup: Markup) -> bytes:
    """The XML without what has no bearing on a simulation, which is where most published files are invalid."""
    edits: list[Edit] = []
    core = markup.root.namespace
    stack = [markup.root]
    while stack:
        parent = stack.pop()
        for element in parent.children:
            remark = element.namespace == core and element.name in ("notes", "annotation", "message")
            foreign = element.namespace not in (core, _MATHML, _COMP) and element.name != "math"
            if (remark and parent.name != "functionDefinition") or (foreign and parent.namespace != _MATHML):
                end = markup.end(element)
                edits.append((element.start, end, blank(markup.body[element.start : end])))
            elif element.name == "cn" and element.attributes.get("type") == "integer":
                edits.append(markup.setting(element, "type", "real"))  # libSBML's integers have 32 bits
            elif not remark:
                stack.append(element)
    return b"".join(spliced(markup.body, edits))


def read_document(markup: Markup) -> Any:
    """libSBML's document. It owns all of its parts, so keep it for as long as any of them is used."""
    _check_root(markup.root)
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + _simplified(markup).decode())
    for i in range(document.getNumErrors()):
        error = document.getError(i)
        if _is_harmful(error):
            raise ModelError(f"The SBML is invalid at line {error.getLine()}: {explanation(error)}")
    if document.getModel() is None:
        reason = explanation(document.getError(0)) if document.getNumErrors() else "it holds no model."
        raise ModelError(f"The SBML is invalid: {reason}")
    return document


def _is_harmful(error: Any) -> bool:
    if error.getSeverity() < libsbml.LIBSBML_SEV_ERROR:
        return False
    return error.isFatal() or error.getCategory() == libsbml.LIBSBML_CAT_MATHML_CONSISTENCY or error.isXML()


def explanation(error: Any) -> str:
    """The part of libSBML's message that is about this file, or else the general one."""
    general, _, specific = error.getMessage().partition("Reference:")
    return " ".join((specific.partition("\n")[2].strip() or general).split())
