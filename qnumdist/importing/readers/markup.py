"""What the XML formats share."""

import re
from xml.etree.ElementTree import Element, ParseError, fromstring

from qnumdist.errors import InputError


def parse_xml(text: str, kind: str) -> Element:
    """The root, with tags stripped of their namespaces, which files often get wrong."""
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which are never expanded; write their text out")
    try:
        root = fromstring(re.sub(r"^\s*+(<\?xml[^>]*\?>)?", "", text))
    except (ParseError, ValueError) as error:
        raise InputError(f"it is not valid {kind}: {error}; correct it") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def required(element: Element, name: str) -> str:
    """Of an attribute, or else of a child."""
    value = element.get(name, element.findtext(name))
    if value is None or not value.strip():
        raise InputError(f"an element <{element.tag}> has no {name}; add it")
    return value.strip()


def own_attributes(element: Element, *structural: str) -> dict[str, str]:
    return {
        name: value
        for name, value in element.items()
        if name not in structural and not name.startswith(("{", "yfiles.", "parse."))
    }
