"""Each folder holds a program written against a release, and files that the release wrote. Never rewrite them."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# `{id: 5}` was a malformed result when these were released, and now means one unit for 5. The copy of a subject that
# stands for a malformed award gets one that still is. The last test says what becomes of the original.
ONCE_MALFORMED = '"award": {agent: 5},'
STILL_MALFORMED = '"award": {agent: (5,)},'
# Likewise `float(bid)` ended a proof, and a program uses that to lose one. Its copy gets a step that still does.
ONCE_AN_ESCAPE = "*map(float, bids)"
STILL_AN_ESCAPE = "*map(float, map(repr, bids))"


@pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format-*")), ids=lambda folder: folder.name)
@pytest.mark.slow
def test_a_program_written_against_a_release_still_runs(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    subjects = tmp_path / "subjects.py"
    subjects.write_text(subjects.read_text().replace(ONCE_MALFORMED, STILL_MALFORMED))
    program = tmp_path / "program.py"
    program.write_text(program.read_text().replace(ONCE_AN_ESCAPE, STILL_AN_ESCAPE))
    ran = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.slow
def test_only_the_stored_crash_whose_result_has_become_legal_no_longer_holds(cli, tmp_path):
    shutil.copytree(Path(__file__).parent / "format-1-62ec43b", tmp_path, dirs_exist_ok=True)
    (gone,) = [one for one in cli("replay baseline.json --json -").json["replayed"] if not one["holds"]]
    assert gone["witness"]["instance"]["market"]["extra"] == {"fault": "award"} and "trouble" not in gone
