import runpy
import sys
from pathlib import Path

import pytest


@pytest.fixture
def outcomes(monkeypatch):
    """Runs each test of a file in this process, and says whether it passes."""

    def run(file="test_it.py"):
        before = set(sys.modules)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "path", list(sys.path))
            patch.setattr(sys, "dont_write_bytecode", True)
            tests = {name: test for name, test in runpy.run_path(file).items() if name.startswith("test_")}
            passed = [passes(test) for test in tests.values()]
        for name in set(sys.modules) - before:
            if str(Path.cwd()) in str(getattr(sys.modules[name], "__file__", "")):
                del sys.modules[name]
        return passed

    def passes(test):
        try:
            test()
        except (Exception, SystemExit) as error:
            assert not isinstance(error, NameError)
            return False
        return True

    return run
