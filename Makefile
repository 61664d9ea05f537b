PYTHON ?= python3
TRIALS ?= 300
BIN := .venv/bin

# The tests start hundreds of processes, so let Python keep the byte code of what they import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: figures full test lint benchmarks

# Figs. 3 and 8 at a few hundred trials for each DOA.
figures: .venv/installed
	$(BIN)/sparsebeam run experiment=fig3 trials=$(or $(FIG3_TRIALS),$(TRIALS))
	$(BIN)/sparsebeam run experiment=fig8 trials=$(or $(FIG8_TRIALS),$(TRIALS))
	@$(BIN)/python analysis/fig3.py runs/fig3 figures
	@$(BIN)/python analysis/fig8.py runs/fig8 figures

# The same at the paper's size. Trials already in runs/ are not repeated.
full:
	@$(MAKE) --no-print-directory figures FIG3_TRIALS=6000 FIG8_TRIALS=3500

test: .venv/dev-installed
	$(BIN)/pytest --numprocesses=3 --dist=loadgroup $(PYTEST_ARGS)

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# TABLES picks from designs, thin, ways, solver, bounds and sweeps. AGAINST is another checkout,
# whose enumeration and sweeps are timed beside ours and compared with them.
benchmarks: .venv/dev-installed
	$(BIN)/python benchmarks/speed.py $(TABLES) $(if $(AGAINST),--against "$(AGAINST)")

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or newer is needed: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt $(PIP_ARGS) --editable .
	@touch $@

.venv/dev-installed: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt $(PIP_ARGS) --editable '.[dev]'
	@touch $@
