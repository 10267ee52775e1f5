"""The time left is shown only once the pace of the work is known."""

from types import SimpleNamespace

import pytest

from auditor.cli import progress


@pytest.mark.parametrize(
    ("shares_by_second", "line"),
    [
        ({2: 0.001}, "  0% searching"),
        ({2: 0.001, 4: 0.4}, " 40% searching"),
        ({2: 0.001, 60: 0.002}, "  0% searching"),
        ({1: 0.1, 11: 0.7, 12: 0.4}, " 40% searching"),
        ({100: 0.1, 110: 0.2}, " 20% searching, about 80 s left"),
        ({1: 0.01, 61: 0.04}, "  4% searching, about 32 min left"),
    ],
)
def test_the_status_line(monkeypatch, shares_by_second, line):
    second = 0
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: second))
    display = progress._ProgressDisplay()
    for second in shares_by_second:
        display.update("searching", shares_by_second[second])
    assert display._status_line() == line


@pytest.mark.parametrize(("share", "offered"), [(0.2, True), (0.9, False)])
def test_a_way_out_is_offered_once_if_a_finding_is_followed_by_a_long_wait(monkeypatch, share, offered):
    second = 0
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: second))
    display = progress._ProgressDisplay()
    display.update("searching", 0.1)
    second = 30
    display.update("searching", share)
    assert not display._news()
    display.findings.append("cost")
    assert ("Ctrl-C" in display._news()[-1]) == offered
    assert not display._news()
