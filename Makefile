GO      ?= go
PREFIX  ?= /usr/local
ARCH    ?= $(shell $(GO) env GOARCH)
VERSION ?= 0.1.0$(shell git log -1 --format=+git%cd.%h --date=format:%Y%m%d 2>/dev/null)
FUZZTIME ?= 10s

LDFLAGS := -s -w -X clocklink/internal/monitor/version.release=$(VERSION)
BUILD   := $(GO) build -ldflags '$(LDFLAGS)'
SOURCES := go.mod go.sum $(shell find cmd drivers internal jitterfilter wordclock -type f)

.PHONY: build demo test race lint fuzz bench cross install uninstall package audio clean

build: audio
	$(BUILD) -o bin/ ./cmd/...
	@touch bin/.built

demo: build
	bin/clockctl demo

test: audio
	$(GO) test ./...

race: audio
	$(GO) test -race ./...

lint: audio
	@packaging/need peers
	golangci-lint run --build-tags peers ./...

# Go fuzzes one target at a time.
fuzz: audio
	@grep -r --include '*_test.go' -o '^func Fuzz[A-Za-z0-9_]*' . | while IFS=': ' read -r file _ name; do \
		echo "$$name"; $(GO) test -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) "$$(dirname "$$file")" || exit; \
	done

bench: build
	@packaging/need peers
	$(GO) test -tags peers -p 1 -run '^$$' -bench . -benchmem ./...
	bin/clockctl simulate --suite

# Without cgo there is no sound card, but every fallback is compiled.
cross:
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

audio:
	@packaging/need audio

clean:
	rm -rf bin dist
