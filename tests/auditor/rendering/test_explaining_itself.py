"""A report needs no manual beside it."""

import math
import random
import re
from dataclasses import replace

import numpy as np
import pytest

import auditor
from auditor.checks import CHECKS
from auditor.common.numbers import show_range
from auditor.rendering.chart import chart_of, label_rows, steps_in
from auditor.rendering.markdown import render_markdown
from auditor.rendering.timeline import agents_table
from tests.support import sealed


def witness_of(mechanism, check="cost", **options):
    return auditor.scan(mechanism, check=check, **options).results[0].checks[check].witness


def test_every_check_has_a_meaning_that_fits_beside_any_verdict():
    for name, check in CHECKS.items():
        assert check.meaning and len(f"{name} ({check.meaning})  cannot be served, not counted") <= 80


def test_every_format_gives_each_check_its_meaning():
    report = auditor.scan("vcg", instances=2)
    for text in (str(report), render_markdown(report), report._repr_html_()):
        assert re.search(r"rationality \(no truthful agent loses\)[^\n]*\n?[^\n]*no violation found", text)
        assert "not found" not in text.lower()


@pytest.mark.parametrize(
    ("buyers", "sentence", "cell", "heading"),
    [
        (True, "agent 2 pays 7 to the auctioneer, but a truthful mechanism would charge 4.", "buys 1 for 7", "pays"),
        (False, "auctioneer pays 4 to agent 1, but a truthful mechanism would pay 7.", "sells 1 for 4", "is paid"),
    ],
)
def test_a_finding_says_who_pays_whom(buyers, sentence, cell, heading):
    best = max if buyers else min
    witness = witness_of(lambda bids: (bids.index(best(bids)), best(bids)), instance=[4, 7], buyers=buyers)
    assert sentence in witness.diagnosis.text
    assert re.search(rf"\(liar\) +\d +{cell} ", str(witness)) and re.search(f"units +{heading} +utility", str(witness))
    assert "max bid" not in str(witness)  # the function never sees it


def test_a_window_lie_has_both_curves_and_each_mark_lies_on_its_own():
    report = auditor.scan("hetero-omz", instance="example-2", check="arrival")
    witness = report.results[0].checks["arrival"].witness
    chart = chart_of(witness)
    for point, curve in ((chart.truth, chart.truthful_curve), (chart.lie, chart.curve)):
        assert np.interp(point.bid, *zip(*curve, strict=True)) == point.utility
    assert (chart.truth.utility, chart.lie.utility) == (3, 12)
    text = str(witness)
    assert re.search(r"12 \|o+Lo+\n", text) and re.search(r"3 \|\.+T\.+\n", text)
    for key in ("... with the true window 1-5", "ooo with the false window 5", "# present, - present but hiding it"):
        assert key in text
    assert report._repr_html_().count("<polyline") == 2


def test_a_chart_has_ticks_at_the_true_cost_the_lie_and_each_step():
    def steps(bids):
        return (0, 8.5) if 3.137 < bids[0] <= 7.25 else (0, 7.25) if bids[0] <= 7.25 else (None, 0)

    report = auditor.scan(steps, instance=sealed(2), check="cost")
    witness = report.results[0].checks["cost"].witness
    wanted = ["2", f"{witness.report.bid:g}", "3.137", "7.25"]
    assert sorted(chart_of(witness).ticks) == sorted([*wanted, "0", "12"])
    assert set(re.findall(r'class="tick"[^>]*>([^<]*)', report._repr_html_())) >= set(wanted)

    lines = str(witness).splitlines()
    axis = next(at for at, line in enumerate(lines) if line.endswith("+ bid"))
    origin = lines[axis].index("+") + 1
    for label in wanted:
        (column,) = [
            found.start() for line in lines[axis + 1 : -1] for found in re.finditer(r"\S+", line) if found[0] == label
        ]
        assert lines[axis][column] == "+" and column - origin == round(float(label) / 12 * 55)


def test_a_page_draws_negative_bids_inside_its_chart():
    market = {"market": {"max_bid": 10}, "agents": [{"cost": -8}, {"cost": -3}]}
    page = auditor.scan(lambda bids: (bids.index(min(bids)), min(bids)), instance=market, min_bid=-10)._repr_html_()
    places = re.findall(r'(?:class="tick" x|circle cx)="([^"]+)"', page)
    assert places and all(0 <= float(x) <= 340 for x in places)


def test_a_slope_on_a_tick_is_no_step():
    assert steps_in([(0, -2), (1, -1), (2, 0), (3, 1), (4, 2), (5, 0), (9, 0)]) in ([4], [5])


def test_labels_that_would_touch_go_on_other_rows():
    assert label_rows([(0, 4), (3, 6), (5, 9), (2, 5), (3, 4)]) == [0, 1, 0, 2, None]


def test_a_large_market_shows_who_sets_the_price_and_who_is_pushed_out():
    def auction(market, reports):
        """The cheapest wins, and is paid its bid plus a share of the bid of one agent in the crowd."""
        winner = min(reports, key=lambda report: report.bid)
        return winner.id, winner.bid + reports[137].bid / 100

    rng = random.Random(0)
    costs = [rng.uniform(5, 6) for _ in range(200)]
    costs[60], costs[137], costs[170] = 2, 9.9, 3
    witness = witness_of(auction, instance=sealed(*costs), timing="offline")
    shown = {row[0]: row[-2:] for row in agents_table(witness).rows}
    assert len(shown) == 12 and {"61 (liar)", "138", "171"} <= shown.keys()
    assert shown["61 (liar)"][0] == "sells 1 for 2.099"

    # Without replays, as for a stored witness, the rivals that bid nearest are shown.
    assert "171" in [row[0] for row in agents_table(replace(witness, awards=None)).rows]


def test_a_large_market_shows_who_loses_its_units_however_far_off_it_bids():
    def auction(market, reports):
        return (reports[0].id, 9) if reports[0].bid > 5.5 else (reports[99].id, 10)

    witness = witness_of(auction, instance=sealed(5, *[5.2] * 98, 10, *[5.3] * 50), timing="offline")
    assert ["100", "10", "sells 1 for 10", "nothing"] in agents_table(witness).rows


@pytest.mark.parametrize(
    ("low", "shown"),
    [
        (0, "from 0 to 20"),
        (math.nextafter(0, 1), "above 0 and up to 20"),
        (math.nextafter(0.5, 1), "above 0.5 and up to 20"),
        (0.1, "from 0.1 to 20"),
        (0.12341, "from 0.124 to 20"),
    ],
)
def test_a_range_of_bids_is_readable_and_claims_no_more_than_it_holds(low, shown):
    assert show_range(low, 20, 3) == shown


def test_a_proof_that_leaves_out_only_zero_says_so():
    def share(bids):
        return (0, 6) if bids[0] == 0 or 12 / bids[0] >= 2 else (None, 0)

    for report in (auditor.scan(share, instance=sealed(3)), auditor.scan(share, agents=1, instances=8)):
        assert "e-3" not in str(report)


def test_the_key_names_a_false_capacity_and_losses_too_deep_to_draw():
    assert "At v the utility is below the chart." in str(
        witness_of("first-price", instance=sealed(100, 101, max_bid=101))
    )
    market = {"market": {"units": 2, "max_bid": 10}, "agents": [{"cost": 2, "capacity": 2}]}

    def auction(market, reports):
        return {"1": (1, 9) if reports[0].capacity == 1 else (2, 6)}

    chart = chart_of(witness_of(auction, "capacity", instance=market))
    assert (chart.curve_name, chart.truthful_name) == ("the false capacity 1", "the true capacity 2")


def test_a_small_gain_is_drawn_above_the_truth_and_a_rebate_is_paid_to_the_buyer():
    witness = witness_of(lambda bids: (0, -0.1 * (bids[0] < 5)), instance=[7], buyers=True)
    assert re.search(r"7.1 \|.*L.*\n +7 \| +T\n", str(witness))
    assert "the auctioneer pays 0.1 to agent 1, but a truthful mechanism would charge 0" in witness.diagnosis.text


def test_a_search_in_which_units_are_no_limit_says_so():
    assert "The units never ran out (--units)." in " ".join(str(auditor.scan("mcafee", instances=1)).split())
    assert "never ran out" not in " ".join(str(auditor.scan("mcafee", instances=1, units=2)).split())
