PYTHON ?= python3
BIN := .venv/bin
SOURCES := solver service tests benchmarks examples docs/pictures

.PHONY: run bytecode test test-slow lint format openapi pictures test-e2e test-browser test-image bench

run: .venv/.run  ## Serve on http://127.0.0.1:8000
	$(BIN)/spotband serve

# The tests start hundreds of processes, each of which would otherwise compile the sources for itself
# where Python writes no bytecode, and start threads that only get in each other's way.
test test-slow: export OPENBLAS_NUM_THREADS = 1
bytecode: .venv/.run
	@$(BIN)/python -m compileall -q solver service

test: .venv/.test bytecode  ## The solver, the service on real servers, and the docs' examples
	$(BIN)/pytest -n 3 --dist worksteal -m 'not slow'

test-slow: .venv/.test bytecode  ## The longer property and fault tests
	$(BIN)/pytest -n 3 --dist worksteal -m slow

lint: .venv/.lint
	$(BIN)/ruff check $(SOURCES)
	$(BIN)/ruff format --check $(SOURCES)
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint Dockerfile

format: .venv/.lint
	$(BIN)/ruff check --fix-only $(SOURCES)
	$(BIN)/ruff format $(SOURCES)

openapi: .venv/.run
	$(BIN)/spotband openapi > openapi/openapi.json

pictures: .venv/.docs
	for script in docs/pictures/*.py; do $(BIN)/python $$script; done

test-e2e: .venv/.test .venv/.e2e  ## Installs, fuzzing, clients, TLS; needs git, Java, npm, Redis
	$(BIN)/pytest tests/e2e

test-browser: .venv/.test .venv/.e2e  ## The console; needs Chromium
	$(BIN)/pytest tests/browser

test-image: .venv/.test  ## Build and run the image with no engine; needs root, buildah, debootstrap
	$(BIN)/pytest tests/image

bench: .venv/.test .venv/.bench  ## Every benchmark; needs wrk and an idle machine
	$(BIN)/python -m benchmarks

.venv/.run: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Spotband needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

# One stamp for each extra in pyproject.toml.
.venv/.test .venv/.lint .venv/.e2e .venv/.bench .venv/.docs: .venv/.%: .venv/.run
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	touch $@
