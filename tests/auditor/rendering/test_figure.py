from pathlib import Path

import pytest

from auditor.inspecting.plot import measure_curves
from auditor.model.options import Options
from auditor.running.loading import Source
from tests.support import sealed


def test_a_winner_and_a_loser_are_drawn_with_exact_steps():
    measured = measure_curves(Source("vcg"), Options(instance=(sealed(2.5, 6.123456, 9),)), [])
    assert [(curve.agent.id, curve.truthful) for curve in measured.curves] == [("1", 6.123456 - 2.5), ("2", 0)]
    for curve, step, level in zip(measured.curves, (6.123456, 2.5), (6.123456 - 2.5, 2.5 - 6.123456), strict=True):
        bids, utilities = zip(*curve.points, strict=True)
        assert utilities == pytest.approx((level, level, 0, 0)) and bids[1:3] == pytest.approx((step, step))


@pytest.mark.parametrize(("name", "start"), [("f.pdf", b"%PDF"), ("f.SVG", b"<?xml"), ("f.png", b"\x89PNG")])
def test_the_ending_picks_the_format_and_an_id_stays_text(cli, write, name, start):
    write("bids.csv", "id,cost\n$\\oops{$<,2\nb,3\n")
    assert cli(f"plot vcg --instance bids.csv --out {name}").code == 0
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out f.png", "needs --instance"),
        ("--instance example-2 --out f.jpg", "must end in .pdf"),
        ("--instance example-2 --out f.png --agent 9", "unknown agent '9'"),
        ("--instance example-2 --instance example-1 --out f.png", "one market"),
    ],
)
def test_bad_requests_write_nothing(cli, flags, cause):
    ran = cli(f"plot hetero-omz {flags}")
    assert ran.code == 2 and cause in ran.err and not list(Path().glob("f.*"))
