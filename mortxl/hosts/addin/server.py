"""The process that Excel starts on Windows: xlwings' COM server, offering one function.

xlwings' DLL starts it in a job object, so Windows ends it when Excel ends.
"""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

# xlwings would load these if it could, and the first formula would wait for them.
_NOT_YET = ("pandas", "matplotlib", "PIL", "polars", "plotly", "xlwings.pro")


def _serve(class_id: str) -> None:
    # A conda environment keeps its DLLs in a folder that only activation puts on the PATH.
    if (libraries := Path(sys.base_prefix, "Library", "bin")).is_dir():
        os.environ["PATH"] = f"{libraries}{os.pathsep}{os.environ.get('PATH', '')}"
    hidden = [name for name in _NOT_YET if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    xlwings = import_module("xlwings")
    for name in hidden:
        del sys.modules[name]
    xlwings.serve(class_id)


def respond(request: str, arguments: Any) -> list[list[object]]:
    """A formula's call, or the start or next step of a button. CallUDF unwraps the outer list."""
    from mortxl.hosts.wire import answer

    if request == "call":
        return [answer(*arguments)]
    from mortxl.hosts.ribbon import runs

    return [runs.start(*arguments) if request == "start" else runs.resume(*arguments)]


if __name__ == "__main__":
    _serve(sys.argv[1])
elif xlwings := sys.modules.get("xlwings"):
    # xlwings imports this file for the first call, and again whenever an upgrade has changed it.
    for convert in (xlwings.arg("request", "raw"), xlwings.arg("arguments", "raw")):
        convert(respond)
    xlwings.ret("raw")(respond)
