# The linters.  A file that passes gets a stamp, and is linted again when it changes.

SOURCES = $(or $(F),$(shell find src test tools bench .ci -type f 2>/dev/null))
scripts_for = $(shell grep -ls '^.!.*$(1)' /dev/null $(SOURCES))
stamps = $(patsubst %,build/lint/%.$(1),$(sort $(2)))

C_FILES = $(filter %.c %.h,$(SOURCES))
PERL_FILES = $(filter %.pl %.pm,$(SOURCES)) $(call scripts_for,/bin/perl)
LINT_FLAGS = $(patsubst -I/usr/%,-isystem /usr/%,$(filter-out -MMD -MP,$(CPPFLAGS)))

.PHONY: lint-files format

ifeq ($(MAKECMDGOALS),lint-files)
lint-files: $(call stamps,layout,$(C_FILES)) $(call stamps,tidy,$(filter %.c,$(C_FILES))) \
	$(call stamps,perl,$(PERL_FILES)) $(call stamps,shell,$(call scripts_for,/bin/.*sh))
endif

STAMP = mkdir -p $(@D) && touch $@

build/lint/%.layout: % .clang-format tools/check-includes
	clang-format --dry-run --Werror $<
	tools/check-includes $<
	$(STAMP)

build/lint/%.tidy: % .clang-tidy
	mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LINT_FLAGS) -Werror -Wshadow=compatible-local -MMD -MP -MT $@ -c -o $@.o $<
	clang-tidy --quiet $< -- $(LINT_FLAGS) -DUSE_ASSERT_CHECKING -Wall -fno-caret-diagnostics
	$(STAMP)

build/lint/%.perl: % .perlcriticrc
	perlcritic --quiet $<
	$(STAMP)

build/lint/%.shell: %
	shellcheck $<
	$(STAMP)

-include $(wildcard build/lint/*/*.d build/lint/*/*/*.d)

format:
	$(if $(C_FILES),clang-format -i $(C_FILES))
	$(if $(strip $(PERL_FILES)),perltidy $(PERL_FILES))
