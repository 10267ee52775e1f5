"""How the words of a command line become values."""

import pytest

from auditor.cli.parser import parse


@pytest.mark.parametrize(("flag", "value"), [("costs", "-20..100"), ("min-bid", "-1e3"), ("min-bid", "-.5")])
def test_a_value_may_start_with_a_minus(flag, value):
    parsed = parse(["scan", f"--{flag}", value, "vcg"])
    assert (getattr(parsed, flag.replace("-", "_")), parsed.mechanisms) == (value, ["vcg"])
