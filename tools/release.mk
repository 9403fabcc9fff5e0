# Packages, which are left in build/.

DIST = ant-$(EXTVERSION).0

.PHONY: dist

# The archive holds the last commit.
dist:
	mkdir -p build
	git archive --format=zip --prefix=$(DIST)/ --output=build/$(DIST).zip HEAD

deb:
	@$(REQUIRE) build-essential debhelper
	$(call copy_sources,build/deb/$(DIST))
	cd build/deb/$(DIST) && MAKEFLAGS= dpkg-buildpackage --build=binary --no-sign --jobs=$(JOBS)
	mv build/deb/postgresql-15-ant_*.deb build/
	rm -r build/deb

test-packages: deb dist
	@$(REQUIRE) git unzip
	@$(BUILD) programs
	@MAKEFLAGS=-sj$(JOBS) tools/try-packages build/postgresql-15-ant_$(EXTVERSION)_*.deb build/$(DIST).zip
