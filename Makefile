EXTENSION = ant
MODULE_big = ant
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*/*.c)))
DATA_built = ant--1.0.sql
REGRESS = $(sort $(basename $(notdir $(wildcard sql/*.sql))))

PG_CONFIG ?= pg_config
PG_CPPFLAGS = -I$(srcdir)/src -I$(shell $(PG_CONFIG) --includedir)
SHLIB_LINK = -lpq

# Nothing here gains from JIT inlining.
override with_llvm = no
override autodepend = yes

PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

ant--1.0.sql: $(sort $(wildcard src/api/sql/*.sql))
	cat $^ >$@
