PYTHON ?= python3
BIN := .venv/bin
# `make test MARKS=` runs the slow tests too.
MARKS ?= not slow
# It needs Node.js 20.19 or later.
OXLINT_VERSION := 1.97.0
OXLINT := .cache/oxlint-$(OXLINT_VERSION)/node_modules/.bin/oxlint

.PHONY: demo test lint format loadtest pins reference

demo: .venv/installed
	$(BIN)/nestwise demo $(ARGS)

test: .venv/installed-dev
	@.ci/install-shopify-schema || echo "The tests that need Shopify's schema are skipped."
	@# The tests start hundreds of processes, and with PYTHONDONTWRITEBYTECODE each would compile the source anew.
	@$(BIN)/python -m compileall -q service migrations loadtest
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "$(MARKS)" $(ARGS)

lint: .venv/installed-dev $(OXLINT)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(OXLINT) --deny-warnings service/nestwise/dashboard/static/js

# One of the scripts in .ci/, such as `make check-openapi`.
check-%: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/$@

format: .venv/installed-dev
	$(BIN)/ruff format
	$(BIN)/ruff check --fix

reference: .venv/installed-dev
	$(BIN)/python -m docs.generate_reference

loadtest: .venv/installed-dev
	$(BIN)/python -m loadtest $(ARGS)

# Names and versions only, for every platform and for Python 3.11 and up.
COMPILE := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
pins: .venv/installed-dev
	$(COMPILE) --output-file requirements.txt $(ARGS)
	$(COMPILE) --extra dev --constraint requirements.txt --output-file requirements-dev.txt $(ARGS)

$(OXLINT):
	npm install --silent --no-save --no-package-lock --prefix .cache/oxlint-$(OXLINT_VERSION) oxlint@$(OXLINT_VERSION)

.venv/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Nestwise needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.txt | .venv/bin/pip
	@echo "Installing Nestwise into .venv ..."
	$(BIN)/pip install --quiet --requirement requirements.txt --editable .
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	@touch $@
