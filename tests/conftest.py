import gc
import json
import os
import re
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from auditor.cli import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionfinish():
    """Collects the garbage before an xdist worker says that it is done, and spares pytest's own last collection.

    Five seconds after that the worker sends itself SIGINT, which prints a traceback if it is still collecting.
    """
    gc.collect()
    gc.freeze()


def refuse_a_skip(report):
    """With NO_SKIPS set, as in CI, a missing tool must not pass for a test of it."""
    if report.skipped and os.environ.get("NO_SKIPS") and not hasattr(report, "wasxfail"):
        _, _, reason = report.longrepr
        report.outcome, report.longrepr = "failed", f"{reason}, which NO_SKIPS forbids"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return refuse_a_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return refuse_a_skip((yield))


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def result(self):
        return self.json["results"][0]

    @property
    def words(self):
        """The output without its line breaks."""
        return " ".join(self.out.split())

    @property
    def errors(self):
        """Standard error, without what a run says about its progress when the machine is busy."""
        return [line for line in self.err.splitlines() if not re.match(r"found: |Ctrl-C ends | *\d+% ", line)]

    def refused(self, *fragments):
        assert self.code == 2, self.out + self.err
        assert len(self.errors) == 1 and "the auditor itself failed" not in self.err, self.err
        for fragment in fragments:
            assert fragment in self.err
        return True


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs the command line in an empty folder, 80 columns wide."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(command, *more):
        capfd.readouterr()
        code = main([*command.split(), *map(str, more)])
        return Ran(code, *capfd.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = Path(tmp_path, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        content = json.dumps(content) if isinstance(content, dict | list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
