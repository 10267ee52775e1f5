"""A baseline stays in force where the same flags now give a setting that is spelt differently."""

import json

import pytest

AS_BID = """
import auditor

@auditor.mechanism(timing="offline", single_unit=True, extra={"zone": "int:0..1"})
def auction(market, reports):
    return {reports[0].id: (1, reports[0].bid)}
"""


@pytest.mark.parametrize(
    ("flags", "now", "once"),
    [
        ("--extra rank=int:1..2", " --extra zone=int:0..1", ""),
        ("--tick 1 --max-bid 18446744073709551616", "18446744073709551616", "1.8446744073709552e+19"),
    ],
)
def test_an_entry_under_its_earlier_key_is_still_known(cli, write, tmp_path, flags, now, once):
    write("m.py", AS_BID)
    command = f"gate m.py:auction --check cost --instances 1 {flags}"
    assert cli(command, "--update").code == 0
    baseline = json.loads((tmp_path / "auditor-baseline.json").read_text())
    ((key, entry),) = baseline["mechanisms"]["m.py:auction"].items()
    assert now in key
    write(
        "auditor-baseline.json",
        json.dumps(baseline | {"mechanisms": {"m.py:auction": {key.replace(now, once): entry}}}),
    )
    assert cli(command).code == 0
