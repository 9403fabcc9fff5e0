# Targets that try the uninstalled build on throwaway servers.  See docs/development.md.
#
# Each installs the Debian packages that it lacks and only then builds, in a second
# make, since the first may have started without PGXS.

TRIALS = test lint demo psql server
.PHONY: programs $(TRIALS)

# Only Debian's server can load an extension that isn't installed.
$(TRIALS): export PG_CONFIG = /usr/lib/postgresql/15/bin/pg_config

REQUIRE = tools/require-packages gcc libc6-dev postgresql-15 postgresql-server-dev-15 z3 \
	libipc-run-perl procps
BUILD = $(MAKE) -s $(if $(filter -j%,$(MAKEFLAGS)),,-j$(or $(JOBS),2))
SANDBOX = MAKEFLAGS= tools/sandbox
SERVERS = --nodes=$(or $(NODES),0) --round-trip=$(or $(RTT),0)

programs: all build/bin/proxy

build/bin/proxy: test/proxy/proxy.c
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -D_GNU_SOURCE -o $@ $<

test: $(if $(T),,lint)
	@$(REQUIRE) pgbouncer spin graphviz
	@$(BUILD) programs
	@$(SANDBOX) test/run $(T)

lint:
	@$(REQUIRE) clang-format clang-tidy libperl-critic-perl shellcheck
	@$(BUILD) --keep-going lint-files

demo:
	@$(REQUIRE)
	@$(BUILD) programs
	@$(SANDBOX) tools/demo $(if $(KEEP),--keep)

psql server:
	@$(REQUIRE)
	@$(BUILD) programs
	@$(SANDBOX) tools/server $(SERVERS) $(if $(filter psql,$@),--psql)
