# Each target sets up what it needs in .venv. On Windows the recipes need a POSIX shell, such as Git's or Rtools'.

VENV := .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := $(VENV)/$(SCRIPTS)

.PHONY: demo test lint docs install clean

demo: $(VENV)/installed
	@printf '\n%s\n\n' "== 1. Cape hake, 1955-1984: from a table of catch and effort to advice, with no settings"
	$(BIN)/aspyc assess sample_inputs/hake_div16.csv --out demo
	@printf '\n%s\n\n' "== 2. The same data in ASPIC's model, with 1,000 bootstrap trials"
	$(BIN)/aspyc fit sample_inputs/hake_div16.toml --out demo/aspic --html
	@printf '%s\n' "" "== What this shows" "" \
	  "ASPIC's model fails two checks, and both have one cause: the catch rates stay above or below the fit for" \
	  "years at a time. That model has no good or bad years, so its intervals are too narrow. aspyc assess allows" \
	  "for such years, and for not knowing how hard the stock has been fished. It passes its checks, and its" \
	  "intervals are much wider." "" \
	  "Open demo/hake_div16.html, and demo/aspic/hake_div16.html for ASPIC's model."

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist loadfile

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --quiet --config-file docs/site/mkdocs.yml
	@echo "The manual is site/index.html. Its search needs a server: $(PYTHON) -m http.server --bind 127.0.0.1 --directory site"

install: $(VENV)/installed

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "aspyc needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# Compiling saves a tenth of a second a run where Python may not write its own bytecode.
$(VENV)/installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q aspyc
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

$(VENV)/installed-docs: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[docs]'
	touch $@

clean:
	rm -rf $(VENV) demo out site runs/out
