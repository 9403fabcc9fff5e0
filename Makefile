EXTENSION = ant
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" ant.control)

MODULE_big = ant
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*/*.c)))
DATA_built = ant--$(EXTVERSION).sql
DATA = $(wildcard upgrade/ant--*--*.sql)

REGRESS = $(sort $(basename $(notdir $(wildcard sql/*.sql))))
REGRESS_OPTS = --encoding=UTF8 --no-locale
ISOLATION = $(sort $(basename $(notdir $(wildcard test/specs/*.spec))))
ISOLATION_OPTS = --inputdir=test $(REGRESS_OPTS)

PG_CONFIG ?= pg_config
PG_CPPFLAGS = -I$(srcdir)/src -I$(includedir) -DANT_VERSION=\"$(EXTVERSION)\" -MMD -MP
SHLIB_LINK = -lpq
EXTRA_CLEAN = $(OBJS:.o=.d) build

# Nothing here gains from JIT inlining.
override with_llvm = no

# "make demo" and "make test" must get as far as installing PostgreSQL.
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifdef PGXS
include $(PGXS)
-include $(OBJS:.o=.d)
else
all install installcheck uninstall clean:
	$(error PGXS not found: install postgresql-server-dev-15, or set PG_CONFIG)
endif

$(DATA_built): $(sort $(wildcard src/api/sql/*.sql)) src/api/sql
	cat $(filter %.sql,$^) >$@

include tools/develop.mk tools/lint.mk tools/release.mk
