# Assessments of the Cape hake and the yellowfin, and the papers' tables and figures, into $(OUT). Works with make -j.
# To use an aspyc that is already installed: make ASPYC=aspyc
# On Windows the recipes need a POSIX shell, such as Git's or Rtools'.

OUT ?= out
SAMPLES := ../sample_inputs

ifeq ($(OS),Windows_NT)
SCRIPTS := Scripts
PYTHON ?= python
else
SCRIPTS := bin
PYTHON ?= python3
endif

ifndef ASPYC
ASPYC := ../.venv/$(SCRIPTS)/aspyc
PYTHON := ../.venv/$(SCRIPTS)/python
TOOL := ../.venv/installed
endif

.PHONY: all assessments advice rules clean
all:

STOCKS := hake_div13_14 hake_div15 hake_div16 yellowfin_east_atlantic
REPORTS := $(STOCKS:%=$(OUT)/%.fit)
ADVICE := $(OUT)/hake_advice.html
RULES := $(OUT)/hake_rules.mse
ALL := $(REPORTS) $(ADVICE) $(RULES)

# A fit that should not be used exits with 3. Its report then stays, marked as unfinished by its date,
# so that make stops and tries again next time.
unfinished = { status=$$?; test $$status -ne 3 || touch -t 197001020000 $@; exit $$status; }
fit = $(ASPYC) fit $< --out $(OUT) $1 || $(unfinished)

$(REPORTS): $(OUT)/%.fit: $(SAMPLES)/%.toml $(SAMPLES)/%.csv $(TOOL)
	$(fit)

$(ADVICE): hake_advice.toml $(SAMPLES)/hake_div16.csv $(TOOL)
	$(call fit,--html --plots --csv)

$(RULES): hake_rules.toml $(SAMPLES)/hake_div16.csv $(TOOL)
	$(ASPYC) evaluate $< --out $(OUT) || $(unfinished)

include papers.mk simulations.mk figures.mk

all: $(ALL)
assessments: $(REPORTS)
advice: $(ADVICE)
rules: $(RULES)

../.venv/installed: ../pyproject.toml
	$(MAKE) -C .. install

clean:
	rm -rf $(OUT)
