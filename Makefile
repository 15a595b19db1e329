# Every target sets up what it lacks. With a ROS installation sourced it uses that; otherwise it installs
# pinned wheels of Kilted, or of Jazzy with NumPy 1 (`make test ROS=jazzy PYTHON=python3.12`).
ROS ?= $(if $(ROS_DISTRO),sourced,kilted)
# rclpy has no wheel for a newer Python than that of .python-version. A sourced ROS needs the system's own.
NEWEST_PYTHON := $(shell cat .python-version)
PYTHON ?= $(or $(if $(filter kilted,$(ROS)),$(shell command -v python$(NEWEST_PYTHON))),python3)
VENV ?= $(if $(filter kilted,$(ROS)),.venv,.venv-$(ROS))
TESTS ?=

COMMA := ,
PREFIX := $(abspath $(VENV))
READY := $(VENV)/ready-$(ROS)$(ROS_DISTRO)
RUN := PATH="$(PREFIX)/bin:$$PATH" LD_LIBRARY_PATH="$(PREFIX)/lib$${LD_LIBRARY_PATH:+:$$LD_LIBRARY_PATH}"

.PHONY: setup test test-install lint demo bench

setup: $(READY)

# Compiling first gives every process the same machine code. Two compilations can round differently.
test: setup
	@scripts/install-missing --optional chromium 'command -v chromium || command -v chromium-browser || command -v google-chrome'
	@$(RUN) python -m niching_mcl precompile
	@$(RUN) python -m pytest -ra --numprocesses 2 --dist loadfile $(TESTS)

test-install: setup
	@$(RUN) python -m pytest -ra -m ubuntu --numprocesses 2 --dist loadgroup test/installation

lint: setup
	@$(RUN) ruff check . $(wildcard bin/*)
	@$(RUN) ruff format --check . $(wildcard bin/*)
	@$(RUN) mypy
	@$(RUN) lint-imports

demo: setup
	@$(RUN) python scripts/demo.py --out out/demo $(if $(RELOCALIZE),--relocalize)

bench: setup
	@set -e; for benchmark in $(wildcard $(addprefix benchmarks/,filter.py replay.py node.py)); do \
		echo "== $$benchmark"; $(RUN) python $$benchmark; done

$(READY): setup.py $(wildcard scripts/requirements/*.txt scripts/interfaces/*/*/*)
	@scripts/install-missing python3-venv '$(PYTHON) -c "import ensurepip"'
	@scripts/install-missing g++ 'command -v c++'
	@scripts/install-missing python3-dev 'test -f "$$($(PYTHON) -c "import sysconfig; print(sysconfig.get_path(\"include\"))")/Python.h"'
	@echo "Setting up $(VENV) for ROS ($(ROS)). This takes a minute or two, once."
ifeq ($(ROS),sourced)
	@$(PYTHON) -m venv --system-site-packages $(VENV)
# ROS's compiled messages need the major version of NumPy that they were built with.
	@$(RUN) pip install -q -e '.[test]' -r scripts/requirements/development.txt \
		"numpy==$$($(PYTHON) -c 'import numpy; print(numpy.__version__[0])').*"
else
	@$(PYTHON) -c 'import sys; sys.version_info[:2] <= ($(subst .,$(COMMA),$(NEWEST_PYTHON))) or sys.exit( \
		"rclpy has no wheel for this Python. Install Python $(NEWEST_PYTHON), or name an older one with PYTHON=.")'
	@$(PYTHON) -m venv $(VENV)
	@$(RUN) pip install -q -e '.[test]' -r scripts/requirements/development.txt -r scripts/requirements/$(ROS).txt
endif
	@$(RUN) python scripts/generate_interfaces.py
	@touch $@
