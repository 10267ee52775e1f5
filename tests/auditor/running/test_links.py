"""Whose code a file is, however it was reached."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from auditor.running.failures import owner
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.pool import Pool
from auditor.running.shipping import pack
from auditor.running.timer import Limits
from tests.support import FIRST_PRICE, ROOT, SECOND_PRICE


@pytest.mark.parametrize(
    ("file", "whose"),
    [(ROOT / "auditor" / "api.py", "auditor"), (json.__file__, "python"), (np.__file__, "library"), (__file__, "user")],
)
def test_a_link_to_a_file_or_its_folder_changes_nothing(tmp_path, file, whose):
    (tmp_path / "folder").symlink_to(os.path.dirname(file))
    (tmp_path / "file.py").symlink_to(file)
    assert owner(str(tmp_path / "folder" / os.path.basename(file))) == owner(str(tmp_path / "file.py")) == whose


def test_a_proof_from_an_environment_that_is_reached_through_a_link(tmp_path, write):
    (tmp_path / "lib64").symlink_to(ROOT)
    (tmp_path / "m.py").symlink_to(write("versions/second.py", SECOND_PRICE))
    command = [sys.executable, "-m", "auditor", "scan", "m.py:auction", "--prove", "--agents=2", "--check=cost"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "lib64")}
    ran = subprocess.run([*command, "--json=-"], cwd=tmp_path, env=environment, capture_output=True)
    assert json.loads(ran.stdout)["results"][0]["checks"]["cost"]["verdict"] == "proved"


@pytest.mark.parametrize(("name", "sent_as"), [("m.py:auction", "first.py"), ("exec:perl m.py", "m.py")])
def test_a_linked_file_is_sent_to_a_cluster(tmp_path, write, name, sent_as):
    (tmp_path / "project").mkdir()
    (tmp_path / "project" / "m.py").symlink_to(write("elsewhere/first.py", FIRST_PRICE))
    with Pool(Source(name, folder=tmp_path / "project"), Rules()) as pool:
        parcel = pool.run(pack, Limits())
    with parcel.unpacked() as (source, _):
        assert [(file.name, file.read_text()) for file in source.files] == [(sent_as, FIRST_PRICE)]
    assert not source.folder.exists()
