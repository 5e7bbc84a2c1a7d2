"""Runs in Windows' Python: the stand-in for Excel, on xlwings' real DLL and COM server."""

import ctypes
import json
import os
import sys
import tempfile
import traceback
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2]))  # last, so that mortxl is the installed wheel

from mortxl.excel.registry import functions
from mortxl.hosts.addin import windows
from tests.excel.examples import result_of
from tests.hosts import com
from tests.hosts.excel import Excel


class WindowsExcel(Excel):
    def load_library(self, path):
        return int(ctypes.windll.kernel32.LoadLibraryW(path) != 0)

    def activate(self, library, command):
        result = com.Variant()
        function = ctypes.WinDLL(library).XLPyDLLActivateAuto
        return function(ctypes.byref(result), command.encode("mbcs"), 1), com.value_of(result)

    def open(self, path):
        self.app.open_workbook(path)

    def hold_addin(self):
        """As Excel does: others may read it, but not write or delete."""
        reading, existing = 0x80000000, 3
        path = str(windows.location())
        assert ctypes.windll.kernel32.CreateFileW(path, reading, 1, None, existing, 0, None) != -1

    def starts(self):
        return len(self.commands)

    def server_value(self, expression):
        """Through xlwings' own Exec, which the add-in never uses."""
        server = self.app.interpreter.modules["mxserver"].variables["python"].value
        note = Path(tempfile.gettempdir(), "value.txt")
        script = f"import pathlib; pathlib.Path({str(note)!a}).write_text(str({expression}))"
        server.vba_get("Exec", [script])
        return note.read_text()

    def kill(self, process):
        os.kill(process, 9)

    def examples(self, names, folder):
        return {name: result_of(f, folder, names.get) for name, f in functions().items()}


excel = WindowsExcel(windows.location())
for line in sys.stdin.buffer:
    name, *arguments = json.loads(line)
    try:
        reply = {"value": getattr(excel, name)(*arguments)}
    except Exception:
        reply = {"failure": traceback.format_exc()}
    print("\n" + json.dumps(reply, default=lambda error: {"error": error.code}), flush=True)
