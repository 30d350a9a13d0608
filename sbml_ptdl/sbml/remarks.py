"""Carry notes and annotations from one file into another."""

import re

from .markup import Element, Markup

_PREFIXES = re.compile(rb"""xmlns:([\w.-]+)\s*=\s*("[^"]*"|'[^']*')""")


def remarks(markup: Markup, owner: Element) -> list[str]:
    """The ``<notes>`` and ``<annotation>`` of ``owner`` as they stand, with the prefixes that they relied on."""
    copies = []
    for remark in (*owner.find("notes")[:1], *owner.find("annotation")[:1]):
        inner = markup.data[remark.start + len(markup.opening(remark)) : remark.close]
        if remark.name == "annotation":  # Level 3 wants each entry in a namespace of its own
            entries = {e.namespace: e for e in remark.children if e.namespace not in ("", owner.namespace)}
            inner = b"".join(markup.data[e.start : markup.end(e)] for e in entries.values())
        if inner.strip():
            around = (markup.root, *markup.root.find("model"), *markup.root.find("model", "*"), owner, remark)
            prefixes = dict(pair for element in around for pair in _PREFIXES.findall(markup.opening(element)))
            declared = b"".join(b" xmlns:%s=%s" % pair for pair in prefixes.items() if pair[0] + b":" in inner)
            copies.append(f"<{remark.name}{declared.decode()}>{inner.decode()}</{remark.name}>")
    return copies
