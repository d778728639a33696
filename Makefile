PYTHON ?= python3
OUT ?= demo
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/installed
	$(BIN)/smdb demo --out "$(OUT)" $(if $(RECORDS),--records "$(RECORDS)")

# Many tests start Python anew, so bytecode is kept even where the environment says not to.
test: .venv/installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev .venv-peers/installed
	.venv-peers/bin/python benchmarks/peers.py
	$(BIN)/python benchmarks/quality.py --peers .venv-peers/bin/python
	OPENQUAKE_PYTHON=$(CURDIR)/.venv-peers/bin/python $(BIN)/python benchmarks/hazard_jobs.py
	for name in first_release jobs writer catalogue finite_fault inversion shaking georeferencing mixed_effects hazard_grid boore_bias web selection scale; do \
		echo "== $$name"; $(BIN)/python benchmarks/$$name.py || exit 1; \
	done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "smdb needs Python 3.11 or later; run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev,postgres,raster,soil,web,dask,asdf]"
	@touch $@ .venv/installed

.venv-peers/installed: pyproject.toml benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --editable . --requirement benchmarks/peers.txt
	@touch $@
