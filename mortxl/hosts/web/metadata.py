"""What Excel and the page are told of the functions and buttons. All follows from the registry."""

from html import escape
from itertools import groupby
from string import Template
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from mortxl.api.parameters import REQUIRED, Parameter
from mortxl.core.version import __version__
from mortxl.excel.examples import example_of
from mortxl.excel.paths import MAY_BE_FILES
from mortxl.excel.registry import functions
from mortxl.hosts.addin import SOURCES
from mortxl.hosts.ribbon.tab import GROUPS, Button, Face, buttons

PAGE_SOURCES = SOURCES / "web"
ICON_SIZES = (16, 32, 64, 80)
# Charts need matplotlib, and a copy a folder to save in. The pane is the help.
_DESKTOP_ONLY = ("draw", "values_copy", "client_copy", "show_help")
_PANE = Face("Pane and guide", "", "Search the functions, and see a cell's error and alerts.")
_IMAGES = "".join(f'<bt:Image size="{size}" resid="icon{size}"/>' for size in (16, 32, 80))
_ICON = f"<Icon>{_IMAGES}</Icon>"
_ANY = {"type": "any", "dimensionality": "matrix"}


def web_buttons() -> dict[str, Button]:
    return {n: b for n, b in buttons().items() if not b.action.__module__.endswith(_DESKTOP_ONLY)}


def custom_functions() -> dict[str, Any]:
    """functions.json. The addresses let the page tell a blank from 0, and show a cell's alerts."""
    options = {"cancelable": True, "requiresAddress": True, "requiresParameterAddresses": True}
    listed = [
        {
            "id": name,
            "name": name,
            "description": function.description[0],
            "parameters": [*map(_parameter, function.arguments)],
            "result": _ANY,
            "options": options,
        }
        for name, function in functions().items()
    ]
    return {"allowErrorForDataTypeAny": True, "functions": listed}


def _parameter(parameter: Parameter) -> dict[str, Any]:
    optional = parameter.default is not REQUIRED
    return {"name": parameter.name, "description": parameter.meaning, "optional": optional, **_ANY}


def page_catalogue() -> dict[str, Any]:
    """The page's list of functions and buttons, as addin/web/types.d.ts describes it."""

    def described(parameter: Parameter) -> dict[str, Any]:
        shown = {"default": parameter.shown_default, "choices": parameter.choices}
        return {"name": parameter.name, "meaning": parameter.meaning, **shown}

    return {
        "functions": [
            {
                "name": name,
                "task": each.task,
                "signature": each.signature,
                "description": each.description,
                "example": example_of(each),
                "parameters": [*map(described, each.positional)],
                "options": [*map(described, each.options)],
                "needsWorkbook": "date_system" in each.by_name,
                "readsFiles": any(p.name in MAY_BE_FILES for p in each.positional),
            }
            for name, each in functions().items()
        ],
        "buttons": [
            {"name": name, **vars(each.face), "menu": each.menu and each.menu.label}
            for name, each in web_buttons().items()
        ],
    }


def manifest(url: str) -> str:
    """manifest.xml. Its id follows from the address, so a rebuilt site is the same add-in."""
    texts: dict[str, list[str]] = {"label": [], "tip": []}

    def resid(kind: str, text: str) -> str:
        """A manifest keeps every text apart, and refers to it by number."""
        key = f"{kind}{len(texts[kind])}"
        texts[kind].append(f'<bt:String id="{key}" DefaultValue="{escape(text)}"/>')
        return f'resid="{key}"'

    def shown(face: Face) -> str:
        label, tip = resid("label", face.label), resid("tip", face.tip)
        return f"<Label {label}/><Supertip><Title {label}/><Description {tip}/></Supertip>{_ICON}"

    def button(tag: str, name: str, face: Face) -> str:
        kind = ' xsi:type="Button"' if tag == "Control" else ""
        action = f'<Action xsi:type="ExecuteFunction"><FunctionName>{name}</FunctionName></Action>'
        if face is _PANE:  # showAsTaskpane() shows the page of such an action, so one must exist
            action = '<Action xsi:type="ShowTaskpane"><SourceLocation resid="page"/></Action>'
        return f'<{tag}{kind} id="mortxl.{name}">{shown(face)}{action}</{tag}>'

    lines = []
    for group in GROUPS:
        lines.append(f'<Group id="mortxl.{group}"><Label {resid("label", group)}/>{_ICON}')
        members = [(name, each) for name, each in web_buttons().items() if each.group == group]
        for menu, items in groupby(members, lambda member: member[1].menu):
            faces = {name: each.face for name, each in items}
            controls = [button("Item" if menu else "Control", *each) for each in faces.items()]
            if menu:
                start = (
                    f'<Control xsi:type="Menu" id="mortxl.menu.{next(iter(faces))}">{shown(menu)}'
                )
                controls = [f"{start}<Items>", *controls, "</Items></Control>"]
            lines += controls
        lines += [button("Control", "show_pane", _PANE)] if group == "Add-in" else []
        lines.append("</Group>")
    return Template((PAGE_SOURCES / "manifest.xml").read_text("utf-8")).substitute(
        id=uuid5(NAMESPACE_URL, url),
        version="1." + ".".join(__version__.split(".")[:3]),  # Office refuses any below 1.0
        url=escape(url),
        groups="\n".join(lines),
        labels="\n".join(texts["label"]),
        tips="\n".join(texts["tip"]),
    )
