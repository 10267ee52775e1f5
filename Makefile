PYTHON ?= python3
BIN := .venv/bin

.PHONY: scan test test-slow test-all test-newer newer-environment newer-tests lint gate reports interpreters browser

scan: .venv/run.stamp
	@$(BIN)/python -m auditor scan

test: CHOSEN := -m 'not slow'
test-slow: CHOSEN := -m slow
test test-slow test-all: .venv/dev.stamp interpreters
	@$(BIN)/python -m compileall -q auditor mechanisms strategies  # many tests start the command afresh
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal $(CHOSEN)

# What depends on the interpreter's bytecode, tracing, threads or sum(), under the Python that NEWER names.
# pandas and SciPy are not installed there.
BY_VERSION := tests/auditor/tracing \
	$(addprefix tests/auditor/engine/test_,guidance.py overclaiming.py proving.py) \
	$(addprefix tests/auditor/running/test_,links.py timeouts.py versions.py)
test-newer: newer-environment
	@$(MAKE) --no-print-directory newer-tests

newer-environment:
	$(or $(NEWER),$(error name a Python, as in NEWER=python3.13)) -m venv --clear .venv/newer
	.venv/newer/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[prove,testing]' pytest-xdist

newer-tests: interpreters
	.venv/newer/bin/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal -m 'not slow' \
		-k 'not pandas and not scipy' $(BY_VERSION)

# Installs the Debian packages $(1), or says that the tests need $(2).
install = { root=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	$$root apt-get update -qq && $$root apt-get install -qq -y $(1) || \
	{ echo "The tests need $(2) on the PATH." >&2; exit 1; }; }

# The tests of other languages need real ones.
interpreters:
	@node -e '' 2>/dev/null && perl -MJSON::PP -e '' 2>/dev/null || $(call install,nodejs perl,Node.js and Perl)

# One test draws the HTML report in it, and is skipped without it.
browser:
	@command -v chromium >/dev/null || command -v chromium-browser >/dev/null || command -v google-chrome >/dev/null || \
		$(call install,chromium,Chromium)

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
	$(BIN)/python docs/list_flags.py > docs/flags.md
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
