PYTHON = target/python/bin

.PHONY: demo test lint bench corpus tools

demo:
	@scripts/demo

test: tools
	cargo test --locked

lint: tools
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --no-default-features --test corpus -- -D warnings
	shellcheck .ci/run scripts/demo scripts/install-tools scripts/try-install
	eslint src/report/stepper.js
	tsc --noEmit --strict --allowJs --checkJs --target es2020 src/report/stepper.js
	$(PYTHON)/ruff check --no-cache --line-length 120 scripts
	$(PYTHON)/mypy --strict --ignore-missing-imports --cache-dir target/mypy scripts

corpus: tools
	cargo test --locked --test corpus

# ONLY=NAME runs one section.
bench: tools
	cargo bench --locked --bench targets -- $(ONLY)

tools:
	@scripts/install-tools test
	@cmp -s scripts/requirements.txt target/python/requirements.txt || { \
	    echo "Installing into target/python with pip:" $$(grep -v '^#' scripts/requirements.txt) && \
	    python3 -m venv target/python && $(PYTHON)/pip install --quiet -r scripts/requirements.txt && \
	    cp scripts/requirements.txt target/python/; }
