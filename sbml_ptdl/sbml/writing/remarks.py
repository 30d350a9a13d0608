"""Carry notes and annotations from one file into another."""

import re

from ..files.markup import Element, Markup

_PREFIXES = re.compile(rb"""xmlns:([\w.-]+)\s*=\s*("[^"]*"|'[^']*')""")


def remarks(markup: Markup, owner: Element) -> list[str]:
    """The ``<notes>`` and ``<annotation>`` of ``owner`` as they stand, with the prefixes that they relied on."""
    copies = []
    for remark in (*owner.find("notes")[:1], *owner.find("annotation")[:1]):
        entries = remark.children
        if remark.name == "annotation":  # Level 3 wants each entry in a namespace of its own
            entries = list({e.namespace: e for e in entries if e.namespace not in ("", owner.namespace)}.values())
        around = (markup.root, *markup.root.find("model"), *markup.root.find("model", "*"), owner, remark)
        prefixes = dict(pair for element in around for pair in _PREFIXES.findall(markup.opening(element)))
        position = remark.start + len(markup.opening(remark))
        inner = b""
        for entry in remark.children:
            inner += markup.data[position : entry.start]
            inner += _standalone(markup, entry, prefixes) if any(entry is kept for kept in entries) else b""
            position = markup.end(entry)
        inner += markup.data[position : remark.close]
        if inner.strip():
            copies.append(f"<{remark.name}>{inner.decode()}</{remark.name}>")
    return copies


def _standalone(markup: Markup, element: Element, prefixes: dict[bytes, bytes]) -> bytes:
    text = markup.data[element.start : markup.end(element)]
    own = dict(_PREFIXES.findall(markup.opening(element)))
    missing = [b" xmlns:%s=%s" % pair for pair in prefixes.items() if pair[0] not in own and pair[0] + b":" in text]
    at = 1 + len(markup.prefix(element)) + len(element.name.encode())
    return text[:at] + b"".join(missing) + text[at:]
