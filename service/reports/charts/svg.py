"""Make Matplotlib's SVG fit for a strict content security policy and for light and dark.

The policy forbids `style` attributes, so they become presentation attributes. Charts are drawn in
placeholder colours, which become classes that the style sheet colours.
"""

from xml.etree import ElementTree

from service.reports.charts.shapes import TONES

PAINT = {
    name: f"#0001{index:02x}" for index, name in enumerate((*TONES, "muted", "ink", "label", "axis", "grid"))
}
_NAMES = {colour: name for name, colour in PAINT.items()}
_KEPT = ("fill", "stroke", "opacity", "text-anchor")


def themed(document: bytes, description: str) -> str:
    root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = _local(element.tag)
        element.attrib = {_local(name): value for name, value in element.attrib.items()}
    for element in list(root.iter()):
        element[:] = [child for child in element if child.tag not in ("metadata", "style")]
        element.tail = None
        if element.tag != "text":
            element.text = None
        if element.tag == "g":
            element.attrib.pop("id", None)
        _restyle(element)
    root.attrib = {
        "class": "chart",
        "viewBox": root.attrib["viewBox"],
        "role": "img",
        "aria-label": description,
    }
    return ElementTree.tostring(root, encoding="unicode")


def _restyle(element: ElementTree.Element) -> None:
    classes = []
    for declaration in element.attrib.pop("style", "").split(";"):
        name, _, value = (part.strip() for part in declaration.partition(":"))
        if value in _NAMES:
            classes.append(f"{name}-{_NAMES[value]}")
        elif name.startswith(_KEPT):
            element.set(name, value)
    if classes:
        element.set("class", " ".join(classes))


def _local(name: str) -> str:
    """The name without its namespace, which HTML does not need."""
    return name.rpartition("}")[2]
