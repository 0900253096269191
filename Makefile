PYTHON ?= python3
BIN := .venv/bin
# The ROS 2 wheels set this for their own environment; inherited, it would stop them from doing so for this one.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# CMake runs a make of its own, which must not look for this one's job server.
unexport MAKEFLAGS
# Nothing is compiled at installation, so with this set each node would compile numpy, scipy and rclpy as it starts.
unexport PYTHONDONTWRITEBYTECODE
# The tests already fill every core.
test test-humble test-long: export OPENBLAS_NUM_THREADS = 1

SOURCES := $(shell find oaadmm_ros msg config launch scripts -not -path '*__pycache__*' -type f) \
	CMakeLists.txt package.xml pyproject.toml ros_wheel.py setup.py
INTERFACES := $(shell find test/interfaces -type f -not -path '*.egg-info*')
# Each step is done again when the names or contents of its files change.
checksum = $(shell (cksum $(sort $(1)); echo "$(2)") | cksum | cut -d ' ' -f 1)
INSTALLED := .venv/installed-$(call checksum,$(SOURCES),$(ACADOS_SOURCE_DIR))
TOOLS := .venv/tools-$(call checksum,pyproject.toml $(INTERFACES))
INTERFACES_WHEEL := .venv/interfaces-$(call checksum,$(INTERFACES))

HUMBLE_ENV := .venv/humble
HUMBLE := $(HUMBLE_ENV)/ready-$(call checksum,test/humble.txt)
HUMBLE_TESTS := test/test_whole_runs.py test/road/test_road.py test/agent/test_live_parameters.py
PYTHON310 ?= PYENV_VERSION=3.10 python3.10

FUZZ_SECONDS ?= 1200

GAZEBO := .venv/gazebo
GAZEBO_PACKAGES := python=3.11 'gz-sim=10.*' gz-sim-python gz-math-python gz-transport-python gz-msgs-python
CONDA ?= $(firstword $(foreach tool,micromamba mamba conda,$(shell command -v $(tool))))

.PHONY: demo demo-gazebo gazebo install tools test test-humble test-long verify verify-faults fuzz docs

demo: install
	$(BIN)/oaadmm run demo --out out/demo

demo-gazebo: install gazebo
	$(BIN)/oaadmm gazebo gazebo --out out/gazebo

install: $(INSTALLED)

# OAADMM_GAZEBO names an environment that already has it.
gazebo: $(if $(OAADMM_GAZEBO),,$(GAZEBO)/ready)

# What the tests and the benchmarks need beyond the product.
tools: $(TOOLS)

# Each build leaves a core idle for much of its time.
test:
	$(MAKE) --no-print-directory -j 2 install tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -q -n 3 --dist worksteal -m "not realtime and not long"
	$(BIN)/pytest -q -m "realtime and not long"
	$(MAKE) --no-print-directory test-humble

# The installed package, on Ubuntu 22.04's Python and libraries. It has no ROS, so the nodes are left out.
test-humble: install
	@if $(PYTHON310) -V >/dev/null 2>&1; then $(MAKE) --no-print-directory $(HUMBLE) && \
		AMENT_PREFIX_PATH=$(abspath .venv) $(HUMBLE_ENV)/bin/pytest -q -n 2 -m "not long" $(HUMBLE_TESTS); \
	else echo "test-humble: skipped, since there is no python3.10"; fi

test-long: install tools
	$(BIN)/pytest -q -n 2 -m "long and not realtime"
	$(BIN)/pytest -q -m "long and realtime"

verify:
	$(PYTHON) verify/check.py

# Breaks each rule of the models in turn; the checks have to notice.
verify-faults:
	$(PYTHON) verify/check.py --faults

# Each parser for FUZZ_SECONDS; `make -j 2 fuzz` runs two at a time.
fuzz: $(addprefix fuzz-,messages scenarios routes tracks maps)

fuzz-%: $(INSTALLED) .venv/atheris
	$(BIN)/python fuzz/run.py $* $(FUZZ_SECONDS)

.venv/atheris: | $(BIN)/pip
	$(BIN)/pip install --quiet atheris
	@touch $@

docs: install
	$(BIN)/python -I -m oaadmm_ros.tools.reference .

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(INSTALLED): | $(BIN)/pip
	@echo "Building oaadmm_ros into .venv; this takes a minute or two."
	@rm -f .venv/installed-*
	$(BIN)/pip install --quiet --no-compile '.[maps,plots]'
	@touch $@

$(GAZEBO)/ready: | $(BIN)/pip
	@test -n "$(CONDA)" || { echo "Gazebo comes from conda-forge: install micromamba, mamba or conda first." >&2; exit 2; }
	@echo "Installing Gazebo into $(GAZEBO); it takes 3.2 GB."
	@rm -rf $(GAZEBO)
	$(CONDA) create --yes --quiet --prefix $(abspath $(GAZEBO)) --override-channels --channel conda-forge $(GAZEBO_PACKAGES)
	@touch $@

$(HUMBLE): | $(INSTALLED)
	$(PYTHON310) -m venv --clear $(HUMBLE_ENV)
	$(HUMBLE_ENV)/bin/pip install --quiet --no-compile --disable-pip-version-check -r test/humble.txt
	ln -s $(abspath $(wildcard .venv/lib/python*/site-packages/oaadmm_ros*)) $(HUMBLE_ENV)/lib/python3.10/site-packages/
	@touch $@

# With a pip of its own, since the other may be installing meanwhile.
$(INTERFACES_WHEEL): | $(BIN)/pip
	@rm -rf .venv/interfaces-*
	$(PYTHON) -m venv $@.env
	$@.env/bin/pip wheel --quiet --no-deps --wheel-dir $@.new ./test/interfaces
	@rm -r $@.env && mv $@.new $@

# The extras are read from the installed package, so it is not built a second time.
$(TOOLS): | $(INSTALLED) $(INTERFACES_WHEEL)
	@rm -f .venv/tools-*
	@$(BIN)/pip uninstall --quiet --yes oaadmm-test-interfaces 2>/dev/null
	$(BIN)/python -I -c "from importlib.metadata import requires; \
		print(*(line.split(';')[0] for line in requires('oaadmm_ros') if 'extra ==' in line), sep='\n')" > .venv/extras.txt
	$(BIN)/pip install --quiet --no-compile -r .venv/extras.txt $(INTERFACES_WHEEL)/*.whl
	@touch $@
