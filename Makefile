GO      ?= go
PREFIX  ?= /usr/local
ARCH    ?= $(shell $(GO) env GOARCH)
VERSION ?= 0.1.0$(shell git log -1 --format=+git%cd.%h --date=format:%Y%m%d 2>/dev/null)
FUZZTIME ?= 10s
# The last release, whose programs today's must get on with.
RELEASE := 84f9da7

LDFLAGS := -s -w -X clocklink/internal/monitor/version.release=$(VERSION)
BUILD   := $(GO) build -ldflags '$(LDFLAGS)'
SOURCES := go.mod go.sum $(shell find cmd drivers internal jitterfilter wordclock -type f)

.PHONY: build demo rehearsal test race compat figures lint fuzz bench soak cross install uninstall package toolchain audio clean

build: audio
	$(BUILD) -o bin/ ./cmd/...
	@touch bin/.built

demo: build
	bin/clockctl demo

# Simulated cards for a shell: see docs/tasks.md.
rehearsal: build
	@BENCH_PROGRAMS=bin $(GO) run ./test/rehearsal bin/rehearsal.sh

test: audio
	$(GO) test ./...

race: audio
	$(GO) test -race ./...

compat: audio bin/$(RELEASE)/clockctl
	RELEASE_PROGRAMS='$(CURDIR)/bin/$(RELEASE)' $(GO) test -count 1 -tags release ./test/compat ./test/mixed

# The source goes to a folder whose name Go passes over.
bin/$(RELEASE)/clockctl:
	@git cat-file -e '$(RELEASE)^{commit}' || { echo 'this needs a clone with its history: git fetch --unshallow' >&2; exit 1; }
	mkdir -p $(@D)/_source
	git archive $(RELEASE) | tar -x -C $(@D)/_source
	cd $(@D)/_source && $(GO) build -buildvcs=false -o .. ./cmd/...
	rm -r $(@D)/_source

# RUNS is a regular expression, such as ^card/. All runs take over an hour.
figures: audio
	$(GO) run ./test/figures '$(RUNS)'

lint: audio
	@packaging/need peers
	golangci-lint run --build-tags peers,release ./...

# Go fuzzes one target at a time.
fuzz: audio
	@grep -r --include '*_test.go' -o '^func Fuzz[A-Za-z0-9_]*' . | while IFS=': ' read -r file _ name; do \
		echo "$$name"; $(GO) test -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) "$$(dirname "$$file")" || exit; \
	done

bench: build
	@packaging/need peers
	$(GO) test -tags peers -p 1 -run '^$$' -bench . -benchmem ./...
	bin/clockctl simulate --suite

soak: build
	@seed=$$(od -An -N4 -tu4 /dev/urandom | tr -d ' '); echo "seeds from $$seed"; bin/clockctl simulate --suite --seed $$seed && \
		$(GO) test ./internal/tools/sim -run TestTheStatusIsTrue -first-seed $$seed -seeds 200

# Without cgo there is no sound card, but every fallback is compiled.
cross: toolchain
	CGO_ENABLED=0 GOOS=linux GOARCH=arm64 $(GO) build ./...
	CGO_ENABLED=0 GOOS=darwin GOARCH=arm64 $(GO) build ./...
	CGO_ENABLED=0 GOOS=windows GOARCH=amd64 $(GO) build ./...

# After `make`, `sudo make install` finds the programs up to date, so root needs no Go.
bin/.built: $(SOURCES)
	$(MAKE) build

install: bin/.built
	packaging/install bin '$(PREFIX)' '$(DESTDIR)'

uninstall:
	packaging/install --remove '$(PREFIX)' '$(DESTDIR)'

package: build
	packaging/package '$(VERSION)' '$(ARCH)' $(BUILD)

toolchain:
	@packaging/need-go '$(GO)'

audio: toolchain
	@packaging/need audio

clean:
	rm -rf bin dist
