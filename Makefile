# `make bench ARGS=--help` and `make soak ARGS=--help` list the options of those two.

MAKEFLAGS += --no-print-directory

SDK := scripts/dotnet.sh
RELEASE := -c Release --disable-build-servers --verbosity quiet

# See docs/install.md. DESTDIR is honoured too.
export PREFIX ?= /usr/local

.PHONY: build compile engine install uninstall pack test lint bench soak clean

# The steps share MSBuild's intermediate files.
.NOTPARALLEL:

build: engine
	$(SDK) publish tests/Bodkin.TestTools $(RELEASE) -o artifacts/test-tools
	$(SDK) publish tests/Bodkin.ApiTools $(RELEASE) -o artifacts/api-tools

engine: packages-build
	scripts/build-engine.sh

install: engine
	@packaging/install.sh install

uninstall:
	@packaging/install.sh uninstall

pack: engine
	packaging/pack.sh

# The analyzers and style rules run here, on the tests too. The compiler's server halves the time, and is then ended.
compile: packages-build
	$(SDK) build Bodkin.slnx -c Release --verbosity quiet; status=$$?; \
		$(SDK) build-server shutdown --vbcscompiler >/dev/null; exit $$status

# Debian's packages are installed while the code is compiled, since apt mostly waits.
test: packages-lint packages-build
	scripts/install-packages.sh test & $(MAKE) lint; status=$$?; wait $$! && exit $$status
	$(MAKE) build
	scripts/run-tests.sh test Bodkin.slnx --no-build --filter 'Category!=Soak'

lint: packages-lint compile
	scripts/lint.sh

# Only the report goes to stdout, so that it can be redirected to a file.
bench:
	@$(MAKE) packages-bench engine >&2
	@$(SDK) build bench/Bodkin.Bench $(RELEASE) >&2
	@dotnet artifacts/bin/Bodkin.Bench/release/Bodkin.Bench.dll $(ARGS)

# ARGS selects among the outside suites, so it leaves out the repeats of Bodkin's own racy tests.
soak: packages-soak packages-test build
	$(SDK) build tests/soak/Bodkin.Soak $(RELEASE)
	scripts/contain.sh $(SDK) artifacts/bin/Bodkin.Soak/release/Bodkin.Soak.dll $(ARGS)
ifeq ($(ARGS),)
	scripts/run-tests.sh soak tests/Bodkin.Tests --filter Category=Soak
endif

clean:
	rm -rf artifacts

packages-%:
	@scripts/install-packages.sh $*
