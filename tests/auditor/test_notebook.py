"""The Python API as a notebook uses it: tables in memory, and results that print."""

import csv
import io
import pickle
from decimal import Decimal

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

import auditor
from auditor import AuditError
from tests.support import ROOT, sealed

ROWS = [{"bidder": "ann", "bid": 4.5}, {"bidder": "bo", "bid": 7}]
FRAME = pd.DataFrame(ROWS)


def first_price(bids):
    return bids.index(max(bids)), max(bids)


@pytest.mark.parametrize(
    "table",
    [
        FRAME,
        FRAME.convert_dtypes(),
        FRAME.set_index("bidder"),
        FRAME.set_index("bidder").rename_axis(None),
        FRAME.set_index("bidder").bid,
        FRAME.set_axis([17, 3]),
        FRAME.assign(bid=["$4.50", "$7.00"]),
        FRAME.assign(bid=[Decimal("4.5"), Decimal(7)]),
        FRAME.assign(quantity=[np.nan, 1], placed=[pd.NaT, pd.Timestamp(2026, 1, 1)]),
        ROWS,
        {"ann": 4.5, "bo": 7},
        FRAME.to_dict("list"),
        list(FRAME.itertuples(index=False)),
        list(csv.reader(io.StringIO(FRAME.to_csv(index=False)))),
    ],
)
def test_every_kind_of_table_gives_the_same_market(table):
    run = auditor.run(first_price, table, buyers=True)
    assert run.awards == {"ann": {"units": 0, "payment": 0}, "bo": {"units": 1, "payment": 7}}


@pytest.mark.parametrize("bids", [[4.5, 7], (4.5, 7), np.array([4.5, 7]), pd.Series([4.5, 7])])
def test_bare_bids_are_a_market(bids):
    assert auditor.scan(first_price, instance=bids, buyers=True).results[0].gains == {"2": pytest.approx(2.5)}


def test_a_list_of_instances_is_still_several_markets():
    markets = [{"agents": [{"cost": 2}]}, sealed(3, 4), FRAME, ROWS]
    assert auditor.scan("vcg", instance=markets).results[0].instances == 4


def test_a_frame_is_read_as_its_file_is_and_is_left_alone(cli):
    path = ROOT / "examples" / "bids.csv"
    frame = pd.read_csv(path, parse_dates=["Placed"])
    before = frame.copy()
    run = auditor.run("hetero-omv", frame, group_by="Lot", repeats="last", column={"arrival": "Placed"}, step="1h")
    flags = "--group-by Lot --repeats last --column arrival=Placed --step 1h"
    assert (
        run.to_dict()["markets"]
        == run.markets
        == cli(f"run hetero-omv {flags} --json - --instance", path).json["markets"]
    )
    rows = pd.read_csv(io.StringIO(cli(f"run hetero-omv {flags} --csv - --instance", path).out))
    assert pd.DataFrame(run.to_rows()).to_dict("list")["payment"] == list(rows.payment)
    assert frame.equals(before)
    with pytest.raises(AttributeError, match="2 markets"):
        _ = run.awards


def test_sets_in_a_frame_are_attributes():
    def echo(market, reports):
        return {one.id: (0, 0, one.extra["tasks"]) for one in reports}

    run = auditor.run(echo, FRAME.assign(tasks=[{2, 0}, np.array([1])]), extra={"tasks": "subset:3"})
    assert [award["goods"] for award in run.awards.values()] == [[0, 2], [1]]


@pytest.mark.parametrize(
    ("cells", "seen"),
    [
        ([False, True], [False, True]),
        (pd.array([False, None], dtype="boolean"), [False, None]),
        ([("x", "y"), {1, "a"}], [["x", "y"], [1, "a"]]),
        ([{"k": 1}, np.array([2])], [{"k": 1}, [2]]),
        (pd.to_timedelta(["12h", "2D"]), [0.5, 2]),
    ],
)
def test_other_columns_keep_their_types(cells, seen):
    def echo(market, reports):
        return {one.id: (0, 0, repr(one.extra["more"])) for one in reports}

    run = auditor.run(echo, FRAME.assign(more=cells))
    assert [award["goods"] for award in run.awards.values()] == list(map(repr, seen))


def test_the_labels_of_a_series_name_its_bidders():
    assert auditor.run(first_price, pd.Series({3: 9, 1: 4}), buyers=True).awards["3"]["units"] == 1


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (FRAME.assign(bid=[1, np.nan]), "row 1, column 'bid': the cost is missing"),
        (FRAME.assign(bid=[-1, 2]), "row 0, column 'bid'"),
        (FRAME.assign(bid=[np.inf, 2]), "row 0, column 'bid'"),
        (FRAME.assign(bid=[True, False]), "row 0, column 'bid'"),
        (FRAME.assign(bidder="ann"), "--repeats"),
        (FRAME.rename(columns={"bid": "x"}), "--column"),
        (FRAME.head(0), "there are no agents"),
        ([*ROWS, 3], "all mappings, all lists or all numbers"),
        ([[]], "there are no agents"),
        (None, "run needs --instance"),
        (3, "a DataFrame"),
        (FRAME.groupby("bidder"), "group_by"),
        ({"bid": [1, 2], "name": ["a"]}, "differ in length"),
        (FRAME.assign(bid=[[1], [2]]), "row 0, column 'bid'"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(table, cause):
    with pytest.raises(AuditError, match=cause):
        auditor.run(first_price, table)


def test_an_option_that_the_command_lacks_is_refused():
    for command in (auditor.run, auditor.plot):
        with pytest.raises(AuditError, match="unknown option 'prove'"):
            command(first_price, ROWS, prove=True)


def test_a_report_and_a_witness_print_as_the_terminal_shows_them(cli):
    report = auditor.scan("hetero-omz", instance="example-2")
    witness = report.results[0].checks["arrival"].witness
    assert f"{report}\n" == cli("scan hetero-omz --instance example-2").out
    assert str(witness).startswith("Agent 1 gains 9 by arriving") and str(witness) in str(report)
    assert pickle.loads(pickle.dumps(report)) == report
    assert "the mechanism returned None" in " ".join(str(auditor.scan(lambda bids: None)).split())
    assert f"{auditor.run('vcg', 'example-1')}\n" == cli("run vcg --instance example-1").out


def test_plot_returns_the_figure_that_the_command_writes(cli, tmp_path):
    figure = auditor.plot("hetero-omg", "omg-overbid", agent=1, out=tmp_path / "api.svg")
    assert cli("plot hetero-omg --instance omg-overbid --agent 1 --out cli.svg").code == 0
    assert (tmp_path / "api.svg").read_bytes() == (tmp_path / "cli.svg").read_bytes()
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["0", "2", "3", "5", "6"]


def test_the_example_notebook_runs_in_a_real_kernel(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "notebook.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.data for output in outputs if output.output_type == "execute_result"]
    printed = "".join(output.text for output in outputs if output.output_type == "stream")
    assert [output.name for output in outputs if output.output_type == "stream"] == ["stdout"] * 2
    assert "gains 35 by bidding 60" in printed and "In all: units 2" in printed
    assert any("VIOLATED" in data.get("text/html", "") and "VIOLATED" in data["text/plain"] for data in shown)
    assert sum("image/png" in data for data in shown) == 1


def test_an_unusual_header_names_the_agents_and_stays_an_attribute():
    def echo(market, reports):
        return {one.id: (0, 0, one.extra["supplier"]) for one in reports}

    frame = FRAME.rename(columns={"bidder": "Supplier"})
    for table in (frame, frame.set_index("Supplier")):
        assert auditor.run(echo, table).awards["bo"]["goods"] == "bo"
    assert list(auditor.run(echo, frame, column={"id": ""}).awards) == ["1", "2"]


def test_run_says_that_a_random_result_is_one_draw():
    assert "one draw" in str(auditor.run(lambda bids, rng: (0, rng.random()), ROWS))
    assert "one draw" not in str(auditor.run(first_price, ROWS))


def test_an_effort_beside_a_given_market_gets_a_note():
    assert "--effort had no effect" in " ".join(auditor.scan("vcg", ROWS, effort=0.1).results[0].notes)
