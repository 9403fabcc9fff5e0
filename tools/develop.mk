# Targets that try the uninstalled build on throwaway servers.  See docs/development.md.

export PG_CONFIG
SANDBOX = MAKE='$(MAKE_COMMAND)' MAKEFLAGS= tools/sandbox
SERVERS = --nodes=$(or $(NODES),0) --round-trip=$(or $(RTT),0)

.PHONY: programs test psql server

programs: all build/bin/proxy

build/bin/proxy: test/proxy/proxy.c
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -D_GNU_SOURCE -o $@ $<

test: programs
	@$(SANDBOX) test/run $(T)

psql: programs
	@$(SANDBOX) tools/server $(SERVERS) --psql

server: programs
	@$(SANDBOX) tools/server $(SERVERS)
