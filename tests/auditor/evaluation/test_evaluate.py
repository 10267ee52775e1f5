import csv
import json
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given

from auditor import Agent, Instance, Market
from auditor.evaluation.arrivals import Population
from auditor.evaluation.figures import Figure
from auditor.evaluation.optimum import Optimum
from auditor.testing import markets


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("homo-omz --units 400", (0.962, 1.59, 0.49)),
        ("hetero-omz --units 400 --single-unit --param delta=1", (0.753, 1.01, 0.31)),
        ("hetero-omz --units 400 --single-unit", (1.000, 2.22, 0.68)),
        ("hetero-omz", (0.999, 1.64, 0.65)),
        ("hetero-omg", (1.000, 2.38, 0.94)),
        ("hetero-omv", (1.000, 2.36, 0.93)),
    ],
)
@pytest.mark.slow
def test_an_independent_implementations_figures_are_reproduced(cli, flags, expected):
    row = cli(f"evaluate {flags} --json -").json["rows"][0]
    ours = [row[metric]["mean"] for metric in ("completion", "payment_over_opt", "payment_over_opt_2l")]
    assert ours == pytest.approx(expected, rel=0.03)


def test_the_repair_does_as_much_for_no_more(cli):
    printed, repaired, _ = cli("evaluate hetero-omg hetero-omv --instances 40 --json -").json["rows"]
    assert (
        repaired["tasks"]["high"] >= printed["tasks"]["low"]
        and repaired["payment"]["mean"] <= printed["payment"]["mean"]
    )


@given(markets(agents=(1, 4)))
def test_the_optimum_matches_brute_force(instance):
    agents, units = instance.agents, instance.market.units
    splits = [split for split in product(*(range(one.capacity + 1) for one in agents)) if sum(split) == units]
    least = min(
        (sum(tasks * one.cost for tasks, one in zip(split, agents, strict=True)) for split in splits), default=None
    )
    optimum = Optimum(agents)
    assert optimum.cost(units) == pytest.approx(least)
    assert least is None or optimum.tasks(least * (1 - 1e-12)) == pytest.approx(units)


def test_figures_on_a_market_that_can_be_checked_by_hand(cli, write):
    write("market.csv", "cost\n1\n2\n3\n4\n")
    document = cli("evaluate vcg --instance market.csv --units 2 --instances 3 --json -").json
    means = {name: value["mean"] for name, value in document["rows"][0].items() if isinstance(value, dict)}
    assert document["model"] == "secretary" and means == {
        "supply": 4, "tasks": 2, "completion": 1, "payment": 6, "price_per_task": 3, "social_cost_ratio": 1,
        "payment_over_opt": 2, "payment_over_opt_2l": 0.6, "alpha": 1.5,
    }  # fmt: skip


def test_the_secretary_model_reorders_one_market():
    given_market = Instance(Market(1, 9, 10.0), tuple(Agent(str(at), at, at + 1, at, float(at)) for at in range(1, 7)))
    orders = [Population(given=given_market).draw(0, index) for index in range(5)]
    assert len({tuple(agent.id for agent in order) for order in orders}) > 1
    for order in orders:
        assert [agent.arrival for agent in order] == sorted(agent.cost for agent in order) == [1, 2, 3, 4, 5, 6]


def test_short_supply_gives_no_ratio(cli):
    command = "evaluate posted-price --deadline 10 --units 900 --instances 3"
    assert "Supply is short" in cli(command).out
    assert not {"payment_over_opt", "alpha", "social_cost_ratio"} & cli(f"{command} --json -").json["rows"][0].keys()


def test_an_interval_is_students():
    figure = Figure.of([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11])
    assert (figure.mean, figure.high) == (6, pytest.approx(6 + 2.228, abs=0.001))


@pytest.mark.slow
def test_the_papers_experiments_with_their_exports(cli):
    ran = cli("evaluate --instances 2 --json e.json --csv e.csv --markdown e.md --plot plots")
    document = json.loads(Path("e.json").read_text())
    assert ran.code == 0 and "the paper says" in ran.out and max(map(len, ran.out.splitlines())) <= 80
    assert (
        len(document["rows"]) == len(list(csv.DictReader(Path("e.csv").read_text().splitlines()))) == 6 * (4 + 10 + 5)
    )
    holds = {claim["claim"]: claim["holds"] for claim in document["claims"]}
    assert holds["hetero-omz pays less than OPT(2L)"] and not holds["the market supplies at most 828 tasks"]
    assert [path.read_bytes()[:4] for path in Path("plots").iterdir()] == [b"\x89PNG"] * 6


def test_users_mechanisms_jobs_and_faults(cli, write):
    write(
        "m.py", "def greedy(market, reports):\n    return {one.id: (1, 10) for one in reports}\ndef broken(bids): 1 / 0"
    )
    one, two = (
        cli(f"evaluate m.py:greedy --units 5 --deadline 99 --instances 12 --jobs {jobs} --json -") for jobs in "12"
    )
    assert one.json["rows"] == two.json["rows"] and one.code == 1 and "infeasible" in one.out
    assert cli("evaluate m.py:broken --instances 2").refused("ZeroDivisionError")
    assert cli("evaluate --rate 2").refused("name a mechanism")
