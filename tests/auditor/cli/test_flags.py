"""How the words of a command line become values."""

import shlex

import pytest

from auditor.cli.parser import parse


@pytest.mark.parametrize(("flag", "value"), [("costs", "-20..100"), ("min-bid", "-1e3"), ("min-bid", "-.5")])
def test_a_value_may_start_with_a_minus(flag, value):
    parsed = parse(["scan", f"--{flag}", value, "vcg"])
    assert (getattr(parsed, flag.replace("-", "_")), parsed.mechanisms) == (value, ["vcg"])


@pytest.mark.parametrize(
    ("command", "earlier", "later", "name", "value"),
    [
        ("scan", "--seed 1", "--seed 2", "seed", "2"),
        ("scan", "--json a.json", "--json b.json", "json", "b.json"),
        ("scan", "--buyers", "--no-buyers", "buyers", False),
        ("evaluate", "--wait 3", "--wait 4", "workload_wait", 4),
        ("replay r.json", "--mechanism vcg", "--mechanism mcafee", "mechanism", "mcafee"),
        ("scan", "--param k=1", "--param k=2", "param", ["k=1", "k=2"]),
        ("scan", "--column cost=a", "--column bid=b", "column", ["cost=a", "bid=b"]),
        ("scan", "--group-by lot", "--group-by ''", "group_by", ["lot", ""]),
    ],
)
def test_a_value_that_replaces_another_gets_a_note(capsys, command, earlier, later, name, value):
    parsed = parse(shlex.split(f"{command} {earlier} {later}"))
    assert getattr(parsed, name) == value
    assert capsys.readouterr().err == f"note: {later} replaces {earlier}, which was given before it\n"


def test_flags_that_lose_nothing_get_no_note(capsys):
    flags = "--seed 1 --seed=1 --param a=1 --param b=2 --where x=1 --where x=2 --group-by a --group-by b"
    parsed = parse(["scan", "vcg", *flags.split(), "mcafee"])
    assert (parsed.where, parsed.group_by, parsed.mechanisms) == (["x=1", "x=2"], ["a", "b"], ["vcg", "mcafee"])
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("flags", ["", "--group-by lot"])
def test_a_market_that_is_declined_for_its_quantities_names_the_way_out(cli, write, flags):
    write("lots.csv", "lot,bid,quantity\n1,3,5\n1,2,4\n" + "2,4,2\n2,1,2\n" * bool(flags))
    declined = cli(f"run second-price --instance lots.csv {flags}")
    assert declined.code == 2 and "--column capacity= " in declined.err
    assert cli(f"run second-price --instance lots.csv --column capacity= {flags}").code == 0
