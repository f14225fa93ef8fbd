PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

TEST_EXTRAS := dev,lab,paper,pi,resnet
TEST_PACKAGES := alsa-utils chromium ffmpeg libasound2-plugins libportaudio2 poppler-utils \
	pulseaudio pulseaudio-utils shellcheck systemd
SHELL_SCRIPTS := .ci/run $(wildcard scripts/*.sh firmware_config/*.sh)

.PHONY: help demo test lint test-packages

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-14s %s\n", $$1, $$2}'

demo: $(VENV)/.device-installed ## Screen three synthetic signals; installs the device's needs only
	@$(BIN)/murmurscope demo

test: lint test-packages ## Install everything, then run the linters and the tests
	$(BIN)/python -m pytest

lint: $(VENV)/.all-installed test-packages ## Run the linters and the type checker
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	shellcheck $(SHELL_SCRIPTS)

# After the environment, which may need apt too: two cannot run at once.
test-packages: | $(BIN)/pip
	@scripts/system-packages.sh $(TEST_PACKAGES)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' || \
		{ echo "murmurscope needs Python 3.11 to 3.13. Name one: make PYTHON=python3.13"; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || scripts/system-packages.sh python3-venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/.device-installed: pyproject.toml | $(BIN)/pip
	@echo "Installing murmurscope and the device's dependencies into $(VENV)"
	@$(PIP_INSTALL) --editable .
	@touch $@

# Most of TensorFlow is never imported, so compiling it ahead would only waste time.
$(VENV)/.all-installed: pyproject.toml | $(BIN)/pip
	@echo "Installing murmurscope[$(TEST_EXTRAS)] into $(VENV) (about 2 GB)"
	@$(PIP_INSTALL) --no-compile --editable '.[$(TEST_EXTRAS)]'
	@touch $@ $(VENV)/.device-installed
