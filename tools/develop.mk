# Targets that try the uninstalled build on throwaway servers.  See docs/development.md.
#
# Each installs the Debian packages that it lacks and only then builds, in a second
# make, since the first may have started without PGXS.

TRIALS = test lint storms sabotage fuzz sanitize demo psql server bench deb test-packages
.PHONY: programs $(TRIALS)

# Only Debian's server can load an extension that isn't installed.
$(TRIALS): export PG_CONFIG = /usr/lib/postgresql/15/bin/pg_config

REQUIRE = tools/require-packages gcc libc6-dev postgresql-15 postgresql-server-dev-15 z3 \
	libipc-run-perl libdbd-pg-perl procps
JOBS ?= 2
BUILD = $(MAKE) -s $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))
SANDBOX = MAKEFLAGS= tools/sandbox
SERVERS = --nodes=$(or $(NODES),0) --round-trip=$(or $(RTT),0)

# For builds with other flags.
copy_sources = rm -rf $(1) && mkdir -p $(1) && \
	tar -c --exclude=./build --exclude=./.git --exclude='*.[od]' --exclude='*.so' . | tar -x -C $(1)

programs: all build/bin/proxy

build/bin/proxy: test/proxy/proxy.c
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -D_GNU_SOURCE -o $@ $<

# The tests run whatever the linters find, and the last line counts both.
test:
	@$(REQUIRE) pgbouncer spin graphviz
	@$(BUILD) programs
	@$(if $(T),,$(MAKE) -s lint && lint=--linted || lint=--no-linted;) \
		$(SANDBOX) test/run $$lint $(T)

storms:
	@$(REQUIRE)
	@$(BUILD) programs
	@SEEDS='$(or $(SEEDS),1-100)' $(SANDBOX) test/run storms

# Each rule in turn is made to block nothing, and the storms must notice.
RULES = blocks_start blocks_grant blocks_delivery blocks_apply
RULE_FILES = src/schedule/rules.c src/cluster/deliver.c
sabotage:
	@$(REQUIRE)
	@$(call copy_sources,build/sabotage)
	@for rule in $(RULES); do \
		for file in $(RULE_FILES); do \
			sed "/^$$rule(/,/^{/s/^{/{ return false;/" $$file >build/sabotage/$$file; \
		done; \
		$(BUILD) -C build/sabotage programs COPT=-w || exit; \
		for seed in 1 2 3 4 5 6 7 8 none; do \
			[ $$seed != none ] || { echo "No storm misses $$rule."; exit 1; }; \
			(cd build/sabotage && SEEDS=$$seed $(SANDBOX) test/run storms >$$rule.log 2>&1) || break; \
		done; \
		echo "Without $$rule, seed $$seed fails:"; grep 'Failed test' build/sabotage/$$rule.log; \
	done

lint:
	@$(REQUIRE) clang-format clang-tidy libperl-critic-perl shellcheck
	@$(BUILD) --keep-going lint-files

# The server isn't built with the sanitizers, so their runtime is preloaded into it.
SANITIZERS = -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
sanitize:
	@$(REQUIRE)
	@$(call copy_sources,build/sanitize)
	@$(BUILD) -C build/sanitize programs build/bin/first.so COPT='$(SANITIZERS)'
	@cd build/sanitize && ANT_SERVER_PRELOAD=$$(gcc -print-file-name=libasan.so) \
		ASAN_OPTIONS=detect_leaks=0:alloc_dealloc_mismatch=0 UBSAN_OPTIONS=print_stacktrace=1 \
		$(SANDBOX) test/run $(or $(T),$(wildcard sql/*.sql) bank parking direct)

# This starts the runtime before any other library.  Started inside p11-kit's call of
# newlocale(), it leaves a lock of libc's broken, and the server hangs.
build/bin/first.so:
	@mkdir -p $(@D)
	echo 'int first;' | $(CC) -x c - -shared -fPIC -fsanitize=address -Wl,-z,initfirst -o $@

# The corpus grows from run to run, and an input that fails is left beside it.
fuzz:
	@$(REQUIRE) clang libclang-rt-dev
	@$(BUILD) build/fuzz/wire
	@mkdir -p build/fuzz/corpus
	@cd build/fuzz && ./wire -max_total_time=$(or $(DURATION),600) -max_len=2048 corpus

build/fuzz/wire: test/fuzz/wire_fuzzer.c src/cluster/wire.c $(wildcard src/*/*.h)
	@mkdir -p $(@D)
	clang -g $(SANITIZERS) -fsanitize=fuzzer -Wno-ignored-attributes $(LINT_FLAGS) \
		-o $@ $(filter %.c,$^)

demo:
	@$(REQUIRE)
	@$(BUILD) programs
	@$(SANDBOX) tools/demo $(if $(KEEP),--keep)

psql server:
	@$(REQUIRE)
	@$(BUILD) programs
	@$(SANDBOX) tools/server $(SERVERS) $(if $(filter psql,$@),--psql)

bench:
	@$(REQUIRE) postgresql-15-pglogical gnuplot-nox
	@$(BUILD) programs build/bin/decide.so
	@rm -rf build/out/bench
	@$(SANDBOX) bench/run $(if $(ROUNDS),--rounds=$(ROUNDS)) \
		$(if $(STRETCH),--stretch=$(STRETCH)) $(PARTS)

build/bin/decide.so: bench/decide.c $(shlib)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(filter-out -MMD -MP,$(CPPFLAGS)) -shared -o $@ $<

.PHONY: bench-docs
bench-docs:
	bench/publish build/out/bench docs
