"""The Templates menu: each button opens an unsaved copy of a shipped workbook."""

from mortxl.hosts.ribbon import Dialogue, Face, button
from mortxl.hosts.ribbon.actions.repair import open_copy
from mortxl.workbooks.templates import TEMPLATES, shipped

_MENU = Face("Templates", "FileNew", "Open a finished workbook, and paste your own data into it.")


def _declare(name: str, label: str, purpose: str) -> None:
    def action() -> Dialogue[None]:
        yield from open_copy(name, shipped(name))

    action.__name__ = f"template_{name}"
    button("Build", label, _MENU.icon, purpose, menu=_MENU)(action)


for _name, (_label, _purpose) in TEMPLATES.items():
    _declare(_name, _label, _purpose)
