"""What the XML formats share."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

# XML cannot hold most of these even as references, and a name has no use for the rest.
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    element = ElementTree.SubElement(parent, tag, {name: _text(value) for name, value in attributes.items()})
    element.text = None if text is None else _text(text)
    return element


def add_values(parent: Element, values: dict[str, object]) -> None:
    for tag, value in values.items():
        add(parent, tag, value)


def document(root: Element) -> str:
    """All in ASCII, so that it is still UTF-8 after passing through a terminal's encoding."""
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="us-ascii").decode()
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE {root.tag}>\n{body}\n'


def _text(value: object) -> str:
    return _UNWRITABLE.sub(" ", str(value))
