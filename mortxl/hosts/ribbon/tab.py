"""Declaring buttons, and the ribbon XML that follows from them."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pkgutil import iter_modules
from typing import Literal, get_args
from xml.etree.ElementTree import Element, SubElement, tostring

from mortxl.hosts.ribbon.steps import Dialogue

ButtonGroup = Literal["Build", "Review", "Add-in"]
GROUPS = get_args(ButtonGroup)
Action = Callable[..., Dialogue[None]]


@dataclass(frozen=True)
class Face:
    """What a button or a menu shows. `icon` is the name of one of Office's own (imageMso)."""

    label: str
    icon: str
    tip: str


@dataclass(frozen=True)
class Button:
    group: ButtonGroup
    face: Face
    action: Action
    menu: Face | None


_DECLARED: dict[str, Button] = {}


def button(
    group: ButtonGroup, label: str, icon: str, tip: str = "", *, menu: Face | None = None
) -> Callable[[Action], Action]:
    """Put an action on the tab, under its function's name. Buttons with one `menu` share it.

    The tip is by default the action's docstring.
    """

    def declare(action: Action) -> Action:
        face = Face(label, icon, tip or " ".join(str(action.__doc__).split()))
        _DECLARED[action.__name__] = Button(group, face, action, menu)
        return action

    return declare


def buttons() -> dict[str, Button]:
    """By group, then in the order of their modules' names, and then of their declaration."""
    package = import_module("mortxl.hosts.ribbon.actions")
    for module in iter_modules(package.__path__):
        import_module(f"{package.__name__}.{module.name}")
    places = {n: (GROUPS.index(b.group), b.action.__module__) for n, b in _DECLARED.items()}
    return {name: _DECLARED[name] for name in sorted(places, key=places.__getitem__)}


def xml() -> str:
    root = Element("customUI", xmlns="http://schemas.microsoft.com/office/2009/07/customui")
    tabs = SubElement(SubElement(root, "ribbon"), "tabs")
    tab = SubElement(tabs, "tab", id="mortxl", label="Mortality")
    groups = {n: SubElement(tab, "group", id=f"group{i}", label=n) for i, n in enumerate(GROUPS)}
    menus: dict[Face, Element] = {}
    for name, declared in buttons().items():
        parent, menu = groups[declared.group], declared.menu
        if menu and menu not in menus:
            menus[menu] = _control(parent, "menu", f"menu{len(menus)}", menu)
        control = _control(menus[menu] if menu else parent, "button", name, declared.face)
        control.set("onAction", "MxRibbon.MxClick")
    return tostring(root, encoding="unicode")


def _control(parent: Element, kind: str, name: str, face: Face) -> Element:
    texts = {"label": face.label, "screentip": face.label, "supertip": face.tip}
    size = {"size": "large"} if parent.tag == "group" else {}
    return SubElement(parent, kind, texts | size, id=name, imageMso=face.icon)
