"""The built wheel works from another folder, beside a user's modules with our packages' names."""

import json
import os
import subprocess
import sys
import zipfile

from tests.support import FIRST_PRICE, ROOT


def test_the_wheel_runs_beside_the_users_own_mechanisms_and_strategies(tmp_path, write):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert [path.name for path in (tmp_path / "site").iterdir() if "dist-info" not in path.name] == ["auditor"]
    write("work/strategies.py", FIRST_PRICE)
    write("work/mechanisms.py", "import auditor\nfrom strategies import auction\nassert '/site/' in auditor.__file__")

    command = [sys.executable, "-m", "auditor", "scan", "mechanisms:auction", "hetero-omz", "--instance", "example-2"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    ran = subprocess.run(
        [*command, "--json", "-", "--html", "r.html"], cwd=tmp_path / "work", env=environment, capture_output=True
    )
    theirs, ours = json.loads(ran.stdout)["results"]
    assert ran.returncode == 1 and theirs["checks"]["cost"]["verdict"] == "violated" and ours["gains"] == {"1": 9}
    assert "<svg" in (tmp_path / "work" / "r.html").read_text()
