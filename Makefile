PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

CPP_FILES := $(shell find cpp -name '*.cpp' -o -name '*.hpp')
BUILD_TOOLS := scikit-build-core pybind11 'cmeel-eigen<4' cmake ninja
INSTALL := $(BIN)/pip install --quiet --no-build-isolation -C build-dir=build/python \
	-C cmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON --editable

.PHONY: demo test test-python test-cpp lint format benchmark fuzz system

demo: .venv/installed
	$(BIN)/fieldchain run examples/demo/job.toml --overwrite

test: lint test-cpp test-python

test-python: developer-tools
	$(BIN)/pytest -q

test-cpp: .venv/tools
	$(BIN)/cmake -S . -B build/cpp -G Ninja -DFIELDCHAIN_TESTS=ON -DCMAKE_COMPILE_WARNING_AS_ERROR=ON \
		-DCMAKE_PREFIX_PATH="$$($(BIN)/python -m cmeel cmake)"
	$(BIN)/cmake --build build/cpp
	$(BIN)/ctest --test-dir build/cpp --output-on-failure

lint: developer-tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	printf '%s\n' $(filter %.cpp,$(CPP_FILES)) | xargs -n 1 -P "$$(nproc)" $(BIN)/clang-tidy --quiet -p build/python

format: developer-tools
	$(BIN)/ruff check --fix-only --quiet
	$(BIN)/ruff format
	$(BIN)/clang-format -i $(CPP_FILES)

benchmark: benchmark-tools
	$(BIN)/python -m benchmarks.peers

FUZZ_SECONDS ?= 60
fuzz: .venv/extra-fuzz
	mkdir -p build/fuzz
	clang++ -std=c++20 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
		-Icpp/include -Icpp/src scripts/fuzz_numbers.cpp cpp/src/text/numbers.cpp -o build/fuzz/numbers
	cd build/fuzz && ./numbers -max_total_time=$(FUZZ_SECONDS)
	cd build/fuzz && for reader in grdecl gslib table geo-eas las job; do \
		$(BIN)/python ../../scripts/fuzz.py $$reader -max_total_time=$(FUZZ_SECONDS) || exit 1; done

system:
	@PYTHON=$(PYTHON) sh scripts/install-system-packages.sh

.venv/tools: | system
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --upgrade pip $(BUILD_TOOLS)
	touch $@

.venv/installed: .venv/tools pyproject.toml CMakeLists.txt $(wildcard cmake/*) $(CPP_FILES)
	$(INSTALL) .
	touch $@

.venv/extra-%: pyproject.toml | .venv/installed
	$(INSTALL) '.[$*]'
	touch $@

.PHONY: developer-tools benchmark-tools
developer-tools: .venv/installed .venv/extra-test .venv/extra-lint
benchmark-tools: .venv/installed .venv/extra-benchmark
