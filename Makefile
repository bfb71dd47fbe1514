PYTHON ?= python3
BIN := .venv/bin
# Without bytecode, every run rewrites the tests' assertions and compiles Revma anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install test test-long test-full test-slow lint demo bench translations

install: .venv/installed
	@sh scripts/system-libraries.sh $(BIN)/python

.venv/installed: requirements.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@

test: install
	$(BIN)/pytest -n 2 -m "not slow and not long" $(ARGS)

# What `make test` leaves out because of its length.
test-long: install
	$(BIN)/pytest -n 2 -m "long and not slow" $(ARGS)

# Both of those.
test-full: install
	$(BIN)/pytest -n 2 $(ARGS)

# The browser, PostgreSQL, Redis and worker processes, and a fresh install.
test-slow: install
	$(BIN)/pytest -n 2 -m slow $(ARGS)

bench: install
	$(BIN)/python -m bench $(ARGS)

translations: install
	$(BIN)/python scripts/translations.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

PORT ?= 8000
demo: install
	REVMA_HOME=$${REVMA_HOME:-var/demo} $(BIN)/python manage.py demo --serve $(PORT)
