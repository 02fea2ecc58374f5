CLIENTS := tests/clients
VENV := $(CLIENTS)/.venv
SEAWEEDFS := $(CLIENTS)/.seaweedfs

# Tests spend much of their time waiting, so twice as many run at once as there are processors.
export RUST_TEST_THREADS ?= $(shell echo $$((2 * $$(getconf _NPROCESSORS_ONLN))))

.PHONY: demo package test test-tools properties fuzz test-topologies test-https test-upgrade test-newest test-install test-image deny fixture bench lint clients

# Starts a gateway with two tenants, and prints requests to try.
demo:
	@scripts/install.sh rust postgresql curl
	cargo build --locked
	@scripts/demo.sh "$${CARGO_TARGET_DIR:-target}/debug/postern"

# Builds a tarball in DIST with the binary, its licences and the demo.
PROFILE ?= release
DIST ?= dist
package:
	@scripts/install.sh rust
	cargo build --locked --profile $(PROFILE) --bin postern
	@scripts/package.sh "$${CARGO_TARGET_DIR:-target}/$(PROFILE:dev=debug)/postern" $(DIST)

# Runs every test.
test: test-tools
	cargo test --locked

# Installs the servers and clients that the tests use.
test-tools: clients $(SEAWEEDFS)
	@scripts/install.sh rust postgresql postgis curl jq openssl pgbouncer valkey chromium
	@scripts/pgvector.sh >/dev/null

# Tries each property for PROPERTY_SECONDS, from a new seed unless PROPERTY_SEED gives one.
properties: clients
	@scripts/install.sh rust postgresql
	PROPERTY_SECONDS=$${PROPERTY_SECONDS:-120} PROPERTY_SEED=$${PROPERTY_SEED:-$$(date +%s)} \
		cargo test --locked --test it properties:: -- --nocapture

# Fuzzes every parser, or those of FUZZ_TARGETS, and then has PostgreSQL run what the fuzzer found.
fuzz:
	@scripts/install.sh rust postgresql
	@command -v cargo-fuzz >/dev/null || cargo install --locked cargo-fuzz
	scripts/fuzz.sh $(FUZZ_TARGETS)
	PROPERTY_SECONDS=0 cargo test --locked --test it properties::replay -- --nocapture

# Checks the formatting, and lints the code of every language.
lint: clients
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- --deny warnings --cfg fuzzing
	$(VENV)/bin/shellcheck scripts/*.sh scripts/*/*.sh .ci/run .ci/*.sh
	$(VENV)/bin/shellcheck --shell bash tests/manual/*
	@scripts/install.sh luacheck
	luacheck --quiet bench
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check $(CLIENTS) bench examples
	$(VENV)/bin/mypy --strict --ignore-missing-imports --cache-dir /dev/null bench examples
	cd $(CLIENTS) && node_modules/.bin/eslint --max-warnings 0
	$(CLIENTS)/node_modules/.bin/eslint --max-warnings 0 --config $(CLIENTS)/eslint.config.mjs crates console
	$(CLIENTS)/node_modules/.bin/tsc --project console/jsconfig.json
	$(CLIENTS)/node_modules/.bin/tsc --allowJs --checkJs --strict --noEmit --target es2024 \
		crates/dialect/src/pocketbase/auth/page/confirm.js
	$(CLIENTS)/node_modules/.bin/tsc --project crates/script/library/jsconfig.json
	$(CLIENTS)/node_modules/.bin/tsc --strict --noEmit --lib es2024 --types "" crates/script/library/types.d.ts
	$(CLIENTS)/node_modules/.bin/prettier --log-level warn --check console crates/script/library

# Runs the conformance suites through PgBouncer, and on two nodes behind a proxy.
test-topologies:
	@scripts/install.sh rust postgresql curl python pgbouncer haproxy
	cargo build --locked
	printf '%s\n' pgbouncer proxy | xargs -n 1 -P 2 .ci/conformance.sh --through

# Runs deploy/Caddyfile with Caddy, which gets its certificates from Pebble on loopback.
test-https:
	@scripts/install.sh rust postgresql curl openssl caddy pebble
	cargo test --locked --test it program::https -- --ignored

# Builds the last release, and upgrades two nodes from it under writes.
LAST_RELEASE ?= 4e9896a
test-upgrade:
	@scripts/install.sh rust postgresql
	rm -rf target/last-release/source && mkdir -p target/last-release/source
	git archive $(LAST_RELEASE) | tar -xm -C target/last-release/source
	cargo build --locked --bin postern --manifest-path target/last-release/source/Cargo.toml \
		--target-dir target/last-release
	POSTERN_OLD_BIN=$(CURDIR)/target/last-release/debug/postern \
		cargo test --locked --test it program::upgrade -- --include-ignored

# Runs the tests and the conformance suites on the newest PostgreSQL, not the system's.
test-newest:
	PATH="$$(scripts/pgvector.sh):$$PATH" sh -ec 'postgres --version; $(MAKE) test; .ci/conformance.sh'

# Installs the last commit from a package and from git, and runs the demo on each.
test-install:
	@scripts/install.sh rust postgresql curl
	PROFILE=$(PROFILE) scripts/check-install.sh

# Builds the Dockerfile, and tries the Compose file's gateway on it: in Docker, or else with Buildah.
test-image:
	@scripts/install.sh curl jq
	scripts/check-image.sh

# Checks the dependencies against deny.toml.
deny:
	@command -v cargo-deny >/dev/null || cargo install --locked cargo-deny
	cargo deny --locked check $(DENY)

# Keeps a database that this version has written, for later ones to be tested on.
fixture:
	@scripts/install.sh rust postgresql curl jq
	cargo build --locked
	scripts/fixture.sh "$${CARGO_TARGET_DIR:-target}/debug/postern"

# Measures speed and memory, beside PocketBase. PARTS picks some, as docs/internals/performance.md lists them.
bench: $(VENV)/.installed
	@scripts/install.sh rust postgresql wrk
	cargo build --locked --release --bins --examples
	POCKETBASE_BIN=$${POCKETBASE_BIN:-$(VENV)/bin/pocketbase} \
		$(VENV)/bin/python bench/run.py "$${CARGO_TARGET_DIR:-target}/release" $(PARTS)

# Installs the client libraries that tests drive the gateway with, and the linters.
clients: $(CLIENTS)/node_modules/.installed $(VENV)/.installed

$(CLIENTS)/node_modules/.installed: $(CLIENTS)/package.json $(CLIENTS)/package-lock.json
	@scripts/install.sh node
	cd $(CLIENTS) && npm ci --no-audit --no-fund
	@touch $@

$(VENV)/.installed: $(CLIENTS)/requirements.txt
	@scripts/install.sh python
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

# The S3 server that files are tested on, unless `weed` is on the PATH.
$(SEAWEEDFS):
	@scripts/seaweedfs.sh $@
