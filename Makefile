VENV := .venv
SETUP := $(VENV)/.installed
PORT ?= 8000
CHAPTERS ?= $(wildcard chapters/*.ipynb)

# `make book PYTHON=python3.12` picks the interpreter from which .venv is made.
ifeq ($(origin PYTHON),command line)
CANDIDATES := $(PYTHON)
else
CANDIDATES := python3 python3.14 python3.13 python3.12 python3.11 python
endif
override PYTHON := $(VENV)/bin/python
SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))'

# The matrices are small, so processes use the cores better than BLAS threads do.
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 MKL_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(PYTHON) -m pytest --numprocesses=auto --maxprocesses=4

.PHONY: help book test lint test-browser test-install test-binder test-rounding lab serve \
	chapters figures bench requirements clean

help: ## List the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | awk -F':.*## ' '{printf "%-18s%s\n", $$1, $$2}'

book: $(SETUP) ## Execute every chapter and write _build/html
	rm -rf _build/html _build/.doctrees
	$(VENV)/bin/jupyter-book build . --warningiserror --nitpick --keep-going

test: lint ## Run ruff, mypy, pytest and nbval
	$(PYTEST) --dist=loadfile --nbval tests chapters

lint: $(SETUP) ## Run ruff and mypy only
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy

test-browser: $(SETUP) _build/html/index.html ## Check the book and JupyterLab in Chromium
	$(PYTEST) tests/browser

test-install: $(SETUP) ## Install the last commit from a wheel and over each release, and run it
	$(ONE_THREAD) bash tools/check_install.sh $(PYTHON)

test-binder: $(SETUP) ## Replay Binder's install of the last commit, and run every chapter there
	$(ONE_THREAD) bash tools/check_binder.sh $(PYTHON) $(notdir $(CHAPTERS))

test-rounding: $(SETUP) ## Check that no printed output depends on rounding (or CHAPTERS=...)
	$(ONE_THREAD) $(PYTHON) -m tools.rounding $(CHAPTERS)

lab: $(SETUP) ## Open the chapters in JupyterLab
	$(PYTHON) -m jupyterlab --ServerApp.root_dir=. \
		--LabApp.default_url=/lab/tree/chapters/index.ipynb

serve: _build/html/index.html | $(SETUP) ## Serve the book at http://127.0.0.1:8000 (or PORT=...)
	$(PYTHON) -m http.server $(PORT) --bind 127.0.0.1 --directory _build/html

chapters: $(SETUP) ## Execute the committed notebooks again, in place (or CHAPTERS=...)
	$(PYTHON) -m tools.chapter run --quiet $(CHAPTERS)
	$(PYTHON) -m tools.chapter sheet chapters/index.ipynb docs/overview.png

figures: $(SETUP) ## Regenerate the stored Monte Carlo results
	$(PYTHON) -m rbcs.experiments.figures

bench: $(SETUP) ## Run the benchmarks
	$(PYTHON) -m pip install --quiet pyroomacoustics==0.11.0 obspy==1.5.2
	$(PYTHON) -m benchmarks

requirements: $(SETUP) ## Pin requirements.txt from pyproject.toml
	$(PYTHON) -m pip install --quiet uv
	$(PYTHON) -m uv pip compile pyproject.toml --all-extras --group book --universal \
		--python-version 3.11 --fork-strategy fewest --system-certs --no-annotate --quiet \
		--custom-compile-command 'make requirements' --output-file requirements.txt

clean: ## Remove the built book
	rm -rf _build

BOOK_SOURCES := _config.yml _toc.yml \
	$(shell find chapters rbcs tools -type f -not -name '*.pyc' -not -path '*/.*')

_build/html/index.html: $(BOOK_SOURCES)
	$(MAKE) book

# A failed build must not pass for a finished one.
.DELETE_ON_ERROR:

$(SETUP): requirements.txt pyproject.toml
	@if ! $(PYTHON) -m pip --version >/dev/null 2>&1 || ! $(PYTHON) $(SUPPORTED); then \
		for python in $(CANDIDATES); do \
			if $$python $(SUPPORTED) 2>/dev/null; then \
				echo "$$python -m venv $(VENV)"; exec $$python -m venv --clear $(VENV); \
			fi; \
		done; \
		echo "The book needs Python 3.11 to 3.14, but $(firstword $(CANDIDATES)) gives:" \
			"$$($(firstword $(CANDIDATES)) --version 2>&1)." \
			"Install one, or name it: make book PYTHON=/path/to/python3.12" >&2; \
		exit 1; \
	fi
	$(PYTHON) -m pip install --quiet --requirement requirements.txt
	$(PYTHON) -m pip install -qq --no-deps --editable .
	touch $@

include assignments/assignments.mk
