"""HTML, SVG and KML as trees, so that no text can become markup."""

from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element

from sdr_pws.safetext import printable

_NOT_XML = dict.fromkeys((0xFFFE, 0xFFFF), "\ufffd")


def clean(text: object) -> str:
    return printable(str(text)).translate(_NOT_XML)


def tag(name: str, /, *children: Any, **attributes: object) -> Element:
    """Children are elements, text, None or iterables of them. An attribute `aria_label` is written `aria-label`."""
    values = {key.rstrip("_").replace("_", "-"): clean(value) for key, value in attributes.items() if value is not None}
    element = Element(name, values)
    _append(element, children)
    return element


def _append(element: Element, children: Iterable[Any]) -> None:
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif isinstance(child, Iterable) and not isinstance(child, str):
            _append(element, child)
        elif child is not None and len(element):
            element[-1].tail = (element[-1].tail or "") + clean(child)
        elif child is not None:
            element.text = (element.text or "") + clean(child)
