"""The Mortality tab. Each button is one generator in actions/, which yields steps for Excel to do.

@button("Review", "Count sheets", "TableInsert")
def count_sheets() -> Dialogue[None]:
    "Say how many sheets there are."
    book = yield from steps.workbook()
    yield from steps.say(f"{len(book.sheets)} sheets")
"""
