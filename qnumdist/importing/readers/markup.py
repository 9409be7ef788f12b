"""What the XML formats share."""

import re
from xml.etree.ElementTree import Element, ParseError, fromstring

from qnumdist.errors import InputError
from qnumdist.importing.account import flattened
from qnumdist.importing.network import Attributes

_FOR_PARSERS = ("{http://www.w3.org/", "parse.", "attr.type")  # They describe the markup, not the network.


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
        for name in [name for name in element.attrib if name.startswith(_FOR_PARSERS)]:
            del element.attrib[name]
    root.attrib.pop("version", None)
    return root


def required(element: Element, name: str) -> str:
    """Take an attribute, or else the text of a child."""
    value = element.attrib.pop(name, None)
    if value is None and (child := element.find(name)) is not None:
        value, child.text = child.text, None
    if value is None or not value.strip():
        raise InputError(f"an element <{element.tag}> has no {name}; add it")
    return value.strip()


def take_rest(element: Element, *structural: str) -> Attributes:
    """Take all that is left of an element, but for the children with these tags."""
    children: dict[str, list[Element]] = {}
    for child in element:
        if child.tag not in structural:
            children.setdefault(child.tag, []).append(child)
    rest = flattened(children) | element.attrib
    element.attrib.clear()
    element[:] = [child for child in element if child.tag in structural]
    return rest
