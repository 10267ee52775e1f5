PYTHON ?= python3
BIN := .venv/bin

.PHONY: scan test test-all lint gate reports interpreters

scan: .venv/run.stamp
	@$(BIN)/python -m auditor scan

test: CHOSEN := -m 'not slow'
test test-all: .venv/dev.stamp interpreters
	@$(BIN)/python -m compileall -q auditor mechanisms strategies  # many tests start the command afresh
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal $(CHOSEN)

# The tests of other languages need real ones.
interpreters:
	@node -e '' 2>/dev/null && perl -MJSON::PP -e '' 2>/dev/null || { \
		root=$$([ "$$(id -u)" = 0 ] || echo sudo); \
		$$root apt-get update -qq && $$root apt-get install -qq -y nodejs perl || \
		{ echo "The tests need Node.js and Perl on the PATH." >&2; exit 1; }; }

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

gate: .venv/run.stamp
	$(BIN)/python -m auditor gate --strict

reports: .venv/dev.stamp
	$(BIN)/python -m auditor scan --json reports/audit.json --markdown reports/audit.md \
		--html reports/audit.html
	$(BIN)/python docs/draw_report.py
	for kind in report instance baseline; do \
		$(BIN)/python -m auditor schema $$kind > docs/schemas/$$kind.schema.json; done
	$(BIN)/python -m auditor evaluate --json reports/evaluation.json --csv reports/evaluation.csv \
		--markdown reports/evaluation.md --plot reports/plots

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/dev.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/run.stamp
