"""The Mortality tab. Each button is one generator in actions/, which yields steps for Excel to do.

@button("Review", "Count sheets", "TableInsert")
def count_sheets() -> Dialogue[None]:
    "Say how many sheets there are."
    book = yield from steps.workbook()
    yield from steps.say(f"{len(book.sheets)} sheets")
"""

from mortxl.hosts.ribbon.new_sheets import NewSheet, new_sheet
from mortxl.hosts.ribbon.steps import Area, Dialogue, Workbook
from mortxl.hosts.ribbon.tab import Face, button

__all__ = ["Area", "Dialogue", "Face", "NewSheet", "Workbook", "button", "new_sheet"]
