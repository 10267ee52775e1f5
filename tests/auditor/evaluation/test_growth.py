import csv
import sys

import pytest

# The worker's clock moves only when the mechanism says so. The time limit is never near.
CLOCK = """
import functools, os, time
import auditor
now = [0.0]
time.perf_counter = lambda: now[0]
def spend(microseconds):
    now[0] += microseconds * 1e-6
def nobody(bids):
    return [0] * len(bids), [0] * len(bids)
def square(bids):
    spend(len(bids) ** 2)
    return nobody(bids)
"""
GROWTH = "evaluate --growth --time-limit 600"


@pytest.fixture
def grow(cli, write):
    def run(code, flags="--agents 2..128"):
        write("m.py", CLOCK + code)
        ran = cli(f"{GROWTH} m.py:f --json - {flags}")
        assert ran.code == 0, ran.err
        return ran.json["results"][0]

    return run


def column(result, name):
    return [size[name] for size in result["sizes"]]


def test_slow_calls_do_not_move_the_exponent(grow):
    result = grow("calls = []\ndef f(bids):\n calls.append(1); spend(500 * (len(calls) % 2)); return square(bids)")
    assert column(result, "agents") == [2, 4, 8, 16, 32, 64, 128] and result["ending"] == "size-limit"
    assert column(result, "seconds") == pytest.approx([n**2 * 1e-6 for n in column(result, "agents")])
    assert result["fit"]["exponent"] == pytest.approx(2)


def test_a_slow_spell_is_made_up_for_by_a_later_visit(grow):
    code = "seen = set()\ndef f(bids):\n seen.add(len(bids)); spend(5000 * (max(seen) == 64)); return square(bids)"
    assert grow(code)["fit"]["exponent"] == pytest.approx(2)


def test_a_cache_does_not_hide_the_work(grow):
    result = grow("cached = functools.cache(square)\ndef f(bids): return cached(tuple(bids))")
    assert result["fit"]["exponent"] == pytest.approx(2) and "cache" in result["notes"][1]


def test_an_exponential_gets_sizes_in_between(grow):
    result = grow("def f(bids):\n spend(2 ** len(bids)); return nobody(bids)", "--agents 2..16")
    assert result["fit"]["shape"] == "exponential" and result["fit"]["doubles_every"] == pytest.approx(1)


def test_a_size_that_would_take_too_long_is_not_tried(grow):
    result = grow("def f(bids):\n spend(1e3 * len(bids) ** 2); return nobody(bids)", "")
    assert result["ending"] == "time-limit" and 12 < column(result, "agents")[-1] <= 256


def test_a_declared_limit_holds_unless_the_flag_lifts_it(grow):
    code = "f = auditor.mechanism(agents='3..5')(square)"
    result = grow(code, "")
    assert column(result, "agents") == [3, 5] and result["fit"]["shape"] == "too-few"
    assert "declares at most 5" in result["notes"][0]
    assert column(grow(code), "agents")[-1] == 128


@pytest.mark.parametrize(
    ("statement", "ending", "words"),
    [
        ("1 / 0", "failed", "ZeroDivisionError"),
        ("os._exit(3)", "failed", "killed its process"),
        ("raise auditor.Decline('too many')", "declined", "too many"),
        ("while True: pass", "hung", "did not return"),
    ],
)
def test_trouble_at_a_larger_size_keeps_the_figures_so_far(grow, statement, ending, words):
    result = grow(f"def f(bids):\n if len(bids) > 128:\n  {statement}\n return square(bids)", "--timeout 1")
    assert result["ending"] == ending and "256 agents" in result["notes"][0] and words in result["notes"][0]
    assert result["fit"]["exponent"] == pytest.approx(2)


def test_sizes_that_are_too_small_for_the_mechanism_are_passed_over(grow):
    result = grow("def f(bids):\n bids[5]; return square(bids)")
    assert column(result, "agents")[0] > 5 and "IndexError" in result["notes"][1]


def test_failing_at_every_size_is_an_error(cli, write):
    write("m.py", "def f(bids): 1 / 0")
    ran = cli(f"{GROWTH} m.py:f --agents 2..16")
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1) and "ZeroDivisionError" in ran.err


def test_terms_grow_unless_they_are_fixed(grow):
    code = "def f(market, reports): return {}"
    result = grow(code, "--agents 8..16 --single-unit")
    assert (column(result, "units"), column(result, "deadline")) == ([2, 4], [8, 16])
    assert column(grow(code, "--agents 8..16 --single-unit --budgeted"), "budget") == [20, 40]
    fixed = grow(code, "--agents 8..16 --units 3 --deadline 5 --budget 7")
    assert [column(fixed, term) for term in ("units", "deadline", "budget")] == [[3, 3], [5, 5], [7, 7]]
    assert "deadline stays at 5" in fixed["markets"]


@pytest.mark.parametrize(
    ("flags", "parameters", "condition"),
    [
        ("--buyers", "market, reports", "reports[0].side == 'buy'"),
        ("--mixed --tick 1", "market, reports", "len({one.side for one in reports}) == 2"),
        ("--extra q=2..3", "market, reports", "reports[0].extra['q'] >= 2"),
        ("--preferences ranking:3", "market, reports", "sorted(reports[0].preference) == [0, 1, 2]"),
        ("--markets o.py:own", "market, reports", "len({one.id for one in reports if one.bid == 7}) == len(reports)"),
    ],
)
def test_other_settings_reach_the_mechanism(grow, write, flags, parameters, condition):
    write("o.py", "def own(rng): return [7, 7, 7]")
    code = f"def f({parameters}):\n assert {condition}; spend(len(reports)); return {{}}"
    assert grow(code, f"--agents 16..128 {flags}")["sizes"][-1]["seconds"] == pytest.approx(128e-6)


def test_a_batch_holds_one_profile(grow):
    result = grow("def f(bids):\n spend(bids.size); return 0 * bids, 0 * bids", "--batch --agents 16")
    assert column(result, "seconds") == pytest.approx([16e-6])


def test_a_program_is_timed(cli, write):
    write("p.py", "import sys\nfor line in sys.stdin: print('{\"awards\": {}}', flush=True)")
    result = cli(f"{GROWTH} --agents 2..4 --json -", f"exec:{sys.executable} p.py").json["results"][0]
    assert column(result, "markets") == [3, 3] and min(column(result, "calls")) >= 6


def test_every_format_has_the_fit_and_keeps_text_as_text(cli, write, tmp_path):
    write("=$[b]$.py", CLOCK)
    ran = cli(f"{GROWTH} =$[b]$.py:square --agents 2..128 --csv g.csv --markdown g.md --plot plots")
    assert "=$[b]$.py:square" in ran.out and "From 8 to 128 agents the time grows as n^2.00" in ran.out
    markdown = (tmp_path / "g.md").read_text()
    assert "n^2.00" in markdown and r"\$\[b\]\$" in markdown and "| 128 | 16.4 ms |" in markdown
    rows = list(csv.DictReader((tmp_path / "g.csv").read_text().splitlines()))
    assert [row["fitted"] for row in rows] == ["no"] * 2 + ["yes"] * 5 and rows[0]["mechanism"][0] != "="
    assert (tmp_path / "plots/growth.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "flags",
    [
        "--rate 1 --growth",
        "--wait 0 --growth",
        "--model iid --growth",
        "--instance example-1 --growth",
        "--jobs 2 --growth",
        "--units 1,2 --growth",
        "--agents 2..8",
        "--time-limit 1",
        "--buyers",
    ],
)
def test_flags_that_make_no_sense_are_refused(cli, flags):
    ran = cli(f"evaluate vcg {flags}")
    assert (ran.code, ran.err.count("\n")) == (2, 1) and flags.split()[0] in ran.err and "--growth" in ran.err
