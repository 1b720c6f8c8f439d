"""The few SDF elements that the world and the quadrotor are made of."""

from xml.etree.ElementTree import Element, SubElement


def add(parent: Element, tag: str, name: str = "", /, **children: object) -> Element:
    """Append an element with one child per keyword. A dict nests, and a tuple becomes numbers with spaces."""
    element = SubElement(parent, tag, {"name": name} if name else {})
    for key, value in children.items():
        if isinstance(value, dict):
            add(element, key, **value)
        else:
            SubElement(element, key).text = " ".join(map(_word, value if isinstance(value, tuple) else (value,)))
    return element


def add_system(parent: Element, library: str, name: str, /, **children: object) -> Element:
    plugin = add(parent, "plugin", f"gz::sim::systems::{name}", **children)
    plugin.set("filename", f"gz-sim-{library}-system")
    return plugin


def paint(red: float, green: float, blue: float) -> dict[str, object]:
    return {"ambient": (red, green, blue, 1), "diffuse": (red, green, blue, 1)}


def _word(value: object) -> str:
    return f"{value:.9g}" if isinstance(value, float) else str(value)
