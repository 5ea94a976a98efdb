.PHONY: demo test lint bench tools

demo:
	@scripts/demo

test: tools
	cargo test --locked

lint: tools
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --no-default-features -- -D warnings
	shellcheck .ci/run scripts/*

# ONLY=NAME runs one section.
bench: tools
	cargo bench --locked --bench targets -- $(ONLY)

tools:
	@scripts/install-tools test
