"""Builds HTML, SVG and XML as a tree, so that what an appliance says stays text."""

import re
from xml.etree.ElementTree import Element

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def element(tag: str, /, *content: Element | str, **attributes: object) -> Element:
    """In an attribute's name, `_` stands for `-`, and at the end for nothing."""
    names = (name.rstrip("_").replace("_", "-") for name in attributes)
    node = Element(tag, dict(zip(names, map(_text, attributes.values()), strict=True)))
    for part in content:
        if isinstance(part, Element):
            node.append(part)
        elif len(node):
            node[-1].tail = (node[-1].tail or "") + _text(part)
        else:
            node.text = (node.text or "") + _text(part)
    return node


def _text(value: object) -> str:
    return _NOT_XML.sub(lambda match: ascii(match[0])[1:-1], str(value))
