"""Actions under way. Each waits here, under a ticket, while Excel does its step."""

from itertools import count

from mortxl.core.errors import MortxlError
from mortxl.excel.dispatch import failure
from mortxl.hosts.ribbon import tab
from mortxl.hosts.ribbon.actions.repair import repair_formulas
from mortxl.hosts.ribbon.steps import Cancelled, Dialogue, Refused, say

_DONE: list[object] = ["done", 0]
_RESTARTED = "Python was restarted meanwhile. Click the button again."
_tickets = count(1)
_waiting: dict[int, Dialogue[None]] = {}


def start(name: str) -> list[object]:
    ticket = next(_tickets)
    _waiting[ticket] = _reporting(name)
    return resume(ticket, "", None)


def resume(ticket: int, problem: str, answer: object) -> list[object]:
    """Give an action the outcome of its last step, and return its next."""
    action = _waiting.pop(ticket, None)
    if action is None:
        return ["say", 0, "", "", _RESTARTED] if ticket else _DONE
    try:
        verb, *details = action.throw(Refused(problem)) if problem else action.send(answer)
    except StopIteration:
        return _DONE
    _waiting[ticket] = action
    return [verb, ticket, *details]


def stop(ticket: int) -> list[object]:
    """End an action at its step, once it has cleared up."""
    if action := _waiting.pop(ticket, None):
        action.close()
    return _DONE


def _reporting(name: str) -> Dialogue[None]:
    try:
        if name == "opened":
            yield from repair_formulas(asked=False)
        elif name in tab.buttons():
            yield from tab.buttons()[name].action()
        else:
            raise MortxlError("This add-in is of another release. Run mortxl install.")
    except Cancelled:
        pass
    except Refused as error:
        yield from say(f"Excel refused a step: {error}")
    except Exception as error:
        yield from say(str(failure(name, error)))
