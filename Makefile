# Needs only Python 3.11 to 3.14. The first use of a target installs what it needs into .venv.

# Further options for the command. Set here so that a variable of this name in the environment does not count.
ARGS :=

VENV := .venv
BIN := $(VENV)/bin

# The versions for which every pin in requirements.txt has a wheel.
SUITABLE := import sys; (3, 11) <= sys.version_info[:2] <= (3, 14) or sys.exit(1); print(sys.executable)
# Asked outside this folder too, since pyenv obeys .python-version here and may lack that version.
PYTHON ?= $(shell for folder in . /; do for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	(cd $$folder && $$name -c '$(SUITABLE)') 2>/dev/null && exit; done; done)
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
# Installing skips byte-compiling, to be quick, so Python has to keep what it compiles as it goes.
unexport PYTHONDONTWRITEBYTECODE

# Named by content and place, not by time: only a real change, or a moved checkout, reaches for the network.
FINGERPRINT := $(shell (pwd -P; cat pyproject.toml requirements.txt requirements-dev.txt) | cksum | cut -d' ' -f1)
PRODUCT := $(VENV)/ready-product-$(FINGERPRINT)
TOOLS := $(VENV)/ready-tools-$(FINGERPRINT)

.PHONY: help run test test-slow lint install clean

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /make \1: /p' Makefile

# DATABASE_URL is ignored here: in a developer's shell it often names another application's database.
run: export RANKFILL_DATABASE_URL ?= sqlite:///rankfill.db
run: $(PRODUCT) ## Serve the generated sample, or with DATA=path your own events or ratings
	@case "$$DATA" in "~/"*) DATA="$$HOME/$${DATA#??}";; esac; \
	if [ -e "$$DATA" ]; then set -- "$$DATA"; else set -- $$DATA; fi; \
	exec $(BIN)/rankfill up "$$@" $(ARGS)

# A file's tests stay in one process, since they share fitted models and servers.
test: $(TOOLS) ## Run the quick tests
	$(BIN)/python -m pytest -m "not slow" --numprocesses logical --maxprocesses 4 --dist loadfile $(ARGS)

test-slow: $(TOOLS) ## Run the tests on real data sets, installs and many processes
	$(BIN)/python -m pytest -m slow $(ARGS)

lint: $(TOOLS) ## Check style, format, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

install: $(PRODUCT) ## Only install the command, as .venv/bin/rankfill

clean: ## Delete .venv and the tools' caches, but no database
	rm -rf .venv build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(PRODUCT):
	@test -n "$(PYTHON)" || { echo "Rankfill needs Python 3.11 to 3.14, and found none. Install one, or name yours: make PYTHON=path" >&2; exit 1; }
	@echo "Installing Rankfill into $(VENV). This happens once and takes a minute or two." >&2
	@# Debian's Python can't put pip into an environment without python3-venv, but its own pip can.
	@"$(PYTHON)" -m venv --clear $(VENV) >/dev/null 2>&1 \
		|| { "$(PYTHON)" -m venv --clear --without-pip $(VENV) && "$(PYTHON)" -m pip --python $(BIN)/python install --quiet pip; } \
		|| { echo "$(PYTHON) can't make an environment with pip. On Debian or Ubuntu: apt install python3-venv" >&2; exit 1; }
	@$(PIP) install --no-compile --requirement requirements.txt --editable . \
		|| { echo "The install failed. docs/operations.md lists the systems that the pinned packages run on." >&2; exit 1; }
	@touch $@

$(TOOLS): $(PRODUCT)
	@echo "Installing the test tools into $(VENV)." >&2
	@$(PIP) install --no-compile --requirement requirements-dev.txt
	@touch $@
