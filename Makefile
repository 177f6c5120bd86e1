PYTHON ?= python3
PYTHON39 ?= python3.9
BIN := .venv/bin
READY := .venv/.ready

# The install compiles no module, which saves a minute. Each is then cached at its first import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: test lint docs reports study filters tracking audit benchmarks mutants

test: lint
	$(BIN)/palmkit derive --check
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Any warning, such as a broken link, fails the build.
docs: $(READY)
	$(BIN)/python -m docs.generate
	PATH="$(CURDIR)/$(BIN):$$PATH" sphinx-build -q -E -W --keep-going -c docs -d build/doctrees . build/site

reports: $(READY)
	$(BIN)/palmkit derive
	$(BIN)/python -m palmkit.reports reports comparison verification models

study: $(READY)
	$(BIN)/python -m palmkit.reports reports study

# Both need the public data, in the folder that PALMKIT_DATA names.
filters: $(READY)
	$(BIN)/python -m palmkit.reports reports filters

tracking: $(READY)
	$(BIN)/python -m palmkit.reports reports tracking

# The peers have environments of their own, and carbs needs Python 3.9.
audit: .audit/.ready
	.audit/peers/bin/python -m audit reports/audit.md .audit/carbs/bin/python

.audit/.ready: pyproject.toml audit/peers.txt audit/carbs.txt
	$(PYTHON39) -m venv .audit/carbs
	.audit/carbs/bin/pip install --quiet --requirement audit/carbs.txt
	$(PYTHON) -m venv .audit/peers
	.audit/peers/bin/pip install --quiet --requirement audit/peers.txt --editable .
	touch $@

benchmarks: $(READY)
	$(BIN)/python -m benchmarks

mutants: $(READY)
	$(BIN)/python -m tests.mutation

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@
