PYTHON ?= python3
BIN := .venv/bin
DATA_CHECK := ../shared/accept.py

.PHONY: run test lint accept benchmark browser

run: .venv/.runs
	$(BIN)/gnssweight serve $(ARGS)

test: .venv/.develops node_modules/.installed browser
	npm test --silent
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/.develops node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

accept: .venv/.runs
	@if [ -f $(DATA_CHECK) ]; then $(BIN)/python $(DATA_CHECK) short hard long formats; \
	else echo "Skipped: the real data and $(DATA_CHECK) are not here."; fi

benchmark: .venv/.develops browser
	$(BIN)/python -m benchmarks $(ARGS)

# A browser that is already there, else Debian's where we may install it, else Playwright's own.
browser: .venv/.develops
	@[ -n "$$GNSSWEIGHT_CHROMIUM" ] || [ -n "$$(which chromium chromium-browser google-chrome)" ] \
	|| { [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq chromium; } \
	|| $(BIN)/playwright install chromium

.venv/.runs: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@

.venv/.develops: .venv/.runs
	$(BIN)/pip install --quiet -r requirements.txt -e ".[dev]"
	touch $@

# Only the checks need Node.js (20 or later): the scripts' linter, types and tests, and axe-core.
node_modules/.installed: package.json package-lock.json
	@command -v npm >/dev/null || { [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq npm; }
	npm ci --ignore-scripts --no-audit --no-fund
	touch $@
