import pytest

from auditor.engine.requests import parse_options
from auditor.files import read_markets
from auditor.model.options import SETTING
from auditor.model.setting import resolve_setting


@pytest.fixture
def markets(write, tmp_path, monkeypatch):
    """Reads text, bytes or JSON as a file. Returns its markets, and what the report says about reading it."""
    monkeypatch.chdir(tmp_path)

    def read(content, name="bids.csv", **given):
        write(name, content)
        options = parse_options({"instance": name, **given})
        instances, (reading,) = read_markets(options, resolve_setting({}, options.given(SETTING)))
        return instances, " ".join(reading.lines())

    return read


@pytest.fixture
def costs(markets):
    """Reads a file as `markets` does, and returns the costs in each market."""

    def read(content, name="bids.csv", **given):
        return [[agent.cost for agent in one.agents] for one in markets(content, name, **given)[0]]

    return read


@pytest.fixture
def given():
    """Reads what Python passes as `instance`. Returns its markets."""

    def read(instance, **flags):
        options = parse_options({"instance": instance, **flags})
        return read_markets(options, resolve_setting({}, options.given(SETTING)))[0]

    return read
