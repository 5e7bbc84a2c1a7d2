import os
from collections import Counter

# Set before NumPy loads: small matrices are slower on several threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    """The path of a built mortxl.xlam."""
    from mortxl.hosts.addin import xlam

    path = tmp_path_factory.mktemp("addin") / "mortxl.xlam"
    path.write_bytes(xlam.build())
    return path


@pytest.fixture(scope="session")
def example_folder(tmp_path_factory):
    """A folder with the file that MORT_READ's example reads."""
    from mortxl.excel.examples import cells_of

    folder = tmp_path_factory.mktemp("examples")
    lines = (",".join(map(str, row)) for row in cells_of("Deaths"))
    (folder / "deaths.csv").write_text("\n".join(lines))
    return str(folder)


@pytest.fixture(autouse=True)
def _no_memory(monkeypatch):
    """A test that makes one call twice must see it worked out twice."""
    from mortxl.excel.memory import MEMORY

    MEMORY.forget()
    monkeypatch.setattr(MEMORY, "least_seconds", float("inf"))


def pytest_terminal_summary(terminalreporter):
    """Say what was skipped by reason, where pytest would list every place."""
    skipped = terminalreporter.stats.get("skipped", [])
    given = (each.longrepr[2].removeprefix("Skipped: ") for each in skipped)
    slow = "slow sweeps, and tests that need Calc, Wine or R: .ci/run runs them"
    reasons = Counter(slow if "CI" in reason else reason for reason in given)
    for reason, count in reasons.most_common():
        terminalreporter.line(f"Skipped {count}: {reason}")
