"""Standard output and error that are full, closed, or not in UTF-8."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support import FIRST_PRICE


@pytest.fixture
def scan(tmp_path, write):
    write("enchère.py", FIRST_PRICE)
    write("m.csv", "id,cost\nZoë 李,2\nb,5\n")

    def run(rest, **variables):
        script = f'"$0" -m auditor scan enchère.py:auction --instance m.csv --check cost {rest}'
        command = ["sh", "-c", script, sys.executable]
        return subprocess.run(command, cwd=tmp_path, env=os.environ | variables, capture_output=True)

    return run


@pytest.mark.parametrize("rest", [">/dev/full 2>&1", "--json - >/dev/full", ">&- 2>&-", "--no-such-flag 2>/dev/full"])
def test_output_that_cannot_be_written_is_exit_2(scan, rest):
    ran = scan(rest)
    assert ran.returncode == 2 and b"Traceback" not in ran.stderr and b"itself failed" not in ran.stderr


@pytest.mark.parametrize(("flag", "encoding"), [("--csv", "ascii"), ("--junit", "cp1252"), ("--markdown", "ascii")])
def test_a_format_is_utf_8_whatever_the_terminal_takes(scan, flag, encoding):
    ran = scan(f"{flag} -", PYTHONIOENCODING=encoding)
    assert ran.returncode == 1 and "Zoë 李" in ran.stdout.decode()


def test_the_terminal_report_keeps_to_the_terminals_encoding(scan):
    assert "Zoë \\u674e" in scan("", PYTHONIOENCODING="cp1252").stdout.decode("cp1252")


def test_junit_says_everything_in_text_and_times_each_case(cli, write):
    write("m.py", "def f(bids): 1 / 0")
    root = ElementTree.fromstring(cli("scan first-price m.py:f --instances 4 --junit -").out)
    for tag in ("failure", "error", "skipped"):
        elements = list(root.iter(tag))
        assert elements and all(one.get("message") in " ".join(one.text.split()) for one in elements)
    for suite in root:
        times = [float(case.get("time")) for case in suite.iter("testcase")]
        assert sum(times) == pytest.approx(float(suite.get("time")), abs=0.001 * len(times))
