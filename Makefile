# `make bench ARGS=--help` and `make soak ARGS=--help` list the options of those two.

export DOTNET_NOLOGO := 1
export DOTNET_CLI_TELEMETRY_OPTOUT := 1
export MSBUILDDISABLENODEREUSE := 1
MAKEFLAGS += --no-print-directory

RELEASE := -c Release --disable-build-servers --verbosity quiet

.PHONY: build compile engine test lint bench soak clean

# The steps share MSBuild's intermediate files.
.NOTPARALLEL:

build: engine
	dotnet publish tests/Bodkin.TestTools $(RELEASE) -o artifacts/test-tools
	dotnet publish tests/Bodkin.ApiTools $(RELEASE) -o artifacts/api-tools

engine: packages-build
	scripts/build-engine.sh

# The analyzers and style rules run here, on the tests too. The compiler's server halves the time, and is then ended.
compile: packages-build
	dotnet build Bodkin.slnx -c Release --verbosity quiet; status=$$?; \
		dotnet build-server shutdown --vbcscompiler >/dev/null; exit $$status

test: packages-test lint build
	scripts/run-tests.sh test Bodkin.slnx --no-build --filter 'Category!=Soak'

lint: packages-lint compile
	scripts/lint.sh

# Only the report goes to stdout, so that it can be redirected to a file.
bench:
	@$(MAKE) packages-bench engine >&2
	@dotnet build bench/Bodkin.Bench $(RELEASE) >&2
	@dotnet artifacts/bin/Bodkin.Bench/release/Bodkin.Bench.dll $(ARGS)

# ARGS selects among the outside suites, so it leaves out the repeats of Bodkin's own racy tests.
soak: packages-soak packages-test build
	dotnet build tests/soak/Bodkin.Soak $(RELEASE)
	dotnet artifacts/bin/Bodkin.Soak/release/Bodkin.Soak.dll $(ARGS)
ifeq ($(ARGS),)
	scripts/run-tests.sh soak tests/Bodkin.Tests --filter Category=Soak
endif

clean:
	rm -rf artifacts

packages-%:
	@scripts/install-packages.sh $*
