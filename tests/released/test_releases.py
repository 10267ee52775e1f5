"""Each folder holds a program written against a release, and files that the release wrote. Never rewrite them."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format-*")), ids=lambda folder: folder.name)
@pytest.mark.slow
def test_a_program_written_against_a_release_still_runs(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    ran = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
