PYTHON ?= python3
VENV ?= .venv
DATA ?= $(MURMURSCOPE_DATA)
BIN := $(VENV)/bin
LAB := $(BIN)/murmurscope-lab
SHIPPED := edge/murmurscope/model/shipped
TABLES := --card figures/tables.md
# The patients and folds behind the shipped model and its figures.
FOLDS := --folds figures/folds.csv
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

TEST_EXTRAS := dev,lab,paper,pi,resnet
TEST_PACKAGES := alsa-utils chromium dosfstools espeak-ng exfat-fuse exfatprogs fdisk ffmpeg \
	firefox-esr fusefat libasound2-plugins libportaudio2 mtools poppler-utils pulseaudio \
	pulseaudio-utils dbus-daemon shellcheck strace systemd tzdata udev
ARM_PACKAGES := cpio debian-archive-keyring mmdebstrap qemu-system-arm qemu-user-static
PACKAGE_TOOLS := debhelper lintian xz-utils
IMAGE_TOOLS := dosfstools e2fsprogs fdisk mtools xz-utils
ARM_EMULATOR := $(if $(filter aarch64,$(shell uname -m)),,binfmt-support qemu-user-static)
MACHINE_PACKAGES := $(IMAGE_TOOLS) debian-archive-keyring exfat-fuse exfatprogs mmdebstrap \
	qemu-system-x86 qemu-utils zstd
SUDO := $(if $(filter 0,$(shell id -u)),,sudo --preserve-env)
ARCHITECTURES ?= arm64 amd64
# The checks screen synthetic signals, and real recordings too where there are some.
RECORDINGS ?= $(if $(DATA),$(wildcard $(DATA)/circor_originals))
SHELL_SCRIPTS := .ci/run $(wildcard scripts/*.sh firmware_config/*.sh firmware_config/*/*.sh packaging/*/*.sh) \
	$(addprefix packaging/debian/,postinst prerm postrm)

# Without cached bytecode every start compiles NumPy again, which slows tests and skews timings.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test lint model figures translations bench package pins image base release \
	stand-in check-install check-arm check-device test-packages have-data

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-14s %s\n", $$1, $$2}'

demo: $(VENV)/.device-installed ## Screen three synthetic signals; installs the device's needs only
	@$(BIN)/murmurscope demo

test: lint test-packages ## Install everything, then run the linters and the tests
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/.all-installed test-packages ## Run the linters and the type checker
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	shellcheck --external-sources $(SHELL_SCRIPTS)

# bondareva borrows the default's frame network, so it comes second.
model: have-data $(VENV)/.all-installed ## Train on DATA; replace the default bundle and bondareva
	$(LAB) train --data "$(DATA)" $(FOLDS) --out build/run
	$(LAB) export build/run --out $(SHIPPED)/circor-4
	$(LAB) train --data "$(DATA)" $(FOLDS) --recipe bondareva --out build/bondareva
	$(LAB) export build/bondareva --out $(SHIPPED)/bondareva

figures: have-data $(VENV)/.all-installed ## Evaluate on DATA; rewrite the model card's figures
	$(LAB) evaluate $(FOLDS) --data "$(DATA)" --out figures --card docs/model-card.md $(TABLES)
	$(LAB) evaluate $(FOLDS) --data "$(DATA)/circor" --recipe bondareva $(TABLES)
	$(LAB) evaluate $(FOLDS) --data "$(DATA)/external" --data "$(DATA)/pascal" --model $(TABLES)

translations: $(VENV)/.all-installed ## Update the .po files from the English; redraw the cards
	$(BIN)/python -m scripts.translations update
	$(BIN)/python -m scripts.translations cards

bench: have-data $(VENV)/.all-installed test-packages ## Measure speed and memory on DATA
	$(BIN)/python benchmarks/speed.py "$(DATA)"
	$(BIN)/python -m benchmarks.release "$(DATA)"
	$(BIN)/python -m benchmarks.device "$(DATA)/circor_originals/49853_MV.wav"
	$(BIN)/python -m benchmarks.headphones
	$(BIN)/python -m benchmarks.pages "$(DATA)"
	$(BIN)/python benchmarks/files.py
	$(BIN)/python -m benchmarks.stick

package: | $(BIN)/pip ## Build the Debian packages for ARCHITECTURES into dist/
	@scripts/system-packages.sh $(PACKAGE_TOOLS)
	$(BIN)/python -m scripts.package $(ARCHITECTURES)

pins: | $(BIN)/pip ## Move the device's Python packages to their newest versions
	$(BIN)/python -m scripts.wheels

image: | $(BIN)/pip ## Turn BASE, a Raspberry Pi OS Lite image, into a card image in dist/
	@test -n "$(BASE)" || \
		{ echo "BASE is empty. Add BASE=FILE: see docs/build-guide.md" >&2; exit 1; }
	@scripts/system-packages.sh $(PACKAGE_TOOLS) $(IMAGE_TOOLS) $(ARM_EMULATOR)
	$(BIN)/python -m scripts.image "$(BASE)" $(if $(PACKAGE),--package "$(PACKAGE)")

base: | $(BIN)/pip ## Download the pinned Raspberry Pi OS Lite to build/base.img.xz
	$(BIN)/python -m scripts.release base build/base.img.xz

release: | $(BIN)/pip ## Gather the packages and the image in dist/release/, to publish at URL
	@scripts/system-packages.sh xz-utils
	$(BIN)/python -m scripts.release gather --url "$(URL)" $(if $(TAG),--tag "$(TAG)")

check-install: $(VENV)/.device-installed ## Install from a wheel and from git on Python 3.11 and 3.13
	$(BIN)/python -m scripts.check_install $(RECORDINGS)

check-arm: ARCHITECTURES = arm64
check-arm: package $(VENV)/.device-installed ## Run the arm64 package under emulation, and compare
	@scripts/system-packages.sh $(ARM_PACKAGES)
	$(BIN)/python -m scripts.check_arm $(RECORDINGS)

check-device: ARCHITECTURES = amd64
check-device: package $(VENV)/.all-installed ## Run the package and the image in a virtual machine
	@scripts/system-packages.sh $(MACHINE_PACKAGES)
	$(SUDO) $(BIN)/python -m tests.machine $(ARGS)

stand-in: $(VENV)/.all-installed ## Build a Debian stand-in for Raspberry Pi OS Lite, to try as BASE
	@scripts/system-packages.sh $(MACHINE_PACKAGES)
	$(SUDO) $(BIN)/python -m tests.machine.stand_in

have-data:
	@test -n "$(DATA)" || \
		{ echo "DATA is empty. Add DATA=FOLDER, or set MURMURSCOPE_DATA: see docs/training.md" >&2; exit 1; }
	@test -d "$(DATA)" || { echo "DATA is $(DATA), which is not a folder." >&2; exit 1; }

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
	@$(BIN)/python -m compileall -q edge
	@touch $@

# Most of TensorFlow is never imported, so compiling it ahead would only waste time.
$(VENV)/.all-installed: pyproject.toml | $(BIN)/pip
	@echo "Installing murmurscope[$(TEST_EXTRAS)] into $(VENV) (about 2 GB)"
	@$(PIP_INSTALL) --no-compile --editable '.[$(TEST_EXTRAS)]'
	@$(BIN)/python -m compileall -q edge
	@touch $@ $(VENV)/.device-installed
