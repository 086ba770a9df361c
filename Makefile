# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
RESULTS := notebooks/wfmor-results
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test lab lint sweep test-book test-chapters test-install test-slow sync pins clean

book: $(READY)
	$(BIN)/python book/build.py

# By default, files with few tests would run last. Those are the slowest, and would leave a core idle.
test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lab: $(READY)
	$(BIN)/jupyter lab notebooks

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The book's four sweeps, one on a plane and one of another equation, each with its limits.
SWEEP = $(BIN)/wfmor sweep --case $(1) --recipe $(2) --output $(RESULTS)/sweep-$(1)-$(2)
sweep: $(READY)
	$(call SWEEP,separated-waves,paper) --max-error 1e-2 --mean-error 5e-3
	$(call SWEEP,ignition,paper) --max-error 3e-2 --mean-error 1.5e-2
	$(call SWEEP,separated-waves,default) --max-error 1e-3
	$(call SWEEP,ignition,default) --max-error 2e-3
	$(BIN)/wfmor sweep --length 240 200 --center 70 100 --duration 300 --wind 0.15 --beta 542:578:4 \
		--output $(RESULTS)/sweep-plane --max-error 2.5e-2 --max-area-error 2e-2
	$(BIN)/wfmor sweep --case examples/problem.py:case --vary c=0.8:1.2:9 --vary width=0.03:0.05:4 \
		--output $(RESULTS)/sweep-pulse --max-error 1e-3

# Needs the built book, and Chromium on PATH or in WFMOR_CHROMIUM.
test-book: $(READY)
	$(BIN)/pytest -m book

# Reuses the results that the book has kept, and computes those that are missing.
test-chapters: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m chapters --numprocesses 2

test-install: $(READY)
	$(BIN)/pytest -m install

# The long random trials, which print what they measure.
test-slow: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m slow --capture no

# Updates the older half of each notebook pair, and removes outputs.
sync: $(READY)
	$(BIN)/jupytext --quiet --sync notebooks/*.py
	$(BIN)/jupyter nbconvert --log-level ERROR --clear-output --inplace notebooks/*.ipynb
	cp notebooks/sweep_run.ipynb wfmor/studies/data/

# For every system, and every Python that the README promises. UPGRADE= adds only what is missing.
UPGRADE ?= --upgrade
pins: $(READY)
	$(BIN)/uv pip compile --quiet pyproject.toml --extra book --extra test --universal $(UPGRADE) \
		--python-version 3.11.0 --no-header --no-annotate --output-file requirements.txt

clean:
	rm -rf _build build $(RESULTS)

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wfmor needs Python 3.11 or later; run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@
