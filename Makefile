# `make demo` and `make test` set everything up first; scripts/setup.sh says how.
VENV ?= .venv
SCENARIO ?= circle
ARGS ?=

# With a sourced ROS 2, colcon installs the package into the virtual environment.
export AMENT_PREFIX_PATH := $(abspath $(VENV))$(if $(AMENT_PREFIX_PATH),:$(AMENT_PREFIX_PATH))
export LD_LIBRARY_PATH := $(abspath $(VENV))/lib$(if $(LD_LIBRARY_PATH),:$(LD_LIBRARY_PATH))

.PHONY: help setup demo test lint docs

help:
	@echo "make demo         run the ROS 2 nodes on the built-in simulator (SCENARIO=line ARGS='--duration 60')"
	@echo "make test         run the tests (ARGS='-k circle')"
	@echo "make lint         run ruff, mypy and import-linter"
	@echo "make docs         build the manual into site/; a broken link fails"
	@echo "make setup        only set up $(VENV), with the command $(VENV)/bin/foa"
	@echo "make demo-gazebo  make test-gazebo: the same on Gazebo"

setup:
	@bash scripts/setup.sh "$(VENV)"

demo: setup
	$(VENV)/bin/foa demo $(SCENARIO) $(ARGS)

test: setup
	$(VENV)/bin/pytest --numprocesses 2 --dist worksteal $(ARGS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

docs: setup
	$(VENV)/bin/mkdocs build

include gazebo.mk
