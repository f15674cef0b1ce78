GO      ?= go
VERSION ?= 0.1.0$(shell git log -1 --format=+git%cd.%h --date=format:%Y%m%d 2>/dev/null)
LDFLAGS := -s -w -X clocklink/internal/version.release=$(VERSION)

.PHONY: build demo test race lint bench portaudio clean

build: portaudio
	$(GO) build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/...

demo: build
	bin/clockctl demo

test: portaudio
	$(GO) test ./...

race: portaudio
	$(GO) test -race ./...

lint: portaudio
	$(GO) vet ./...
	golangci-lint run ./...

bench: build
	@packaging/need peers
	$(GO) test -tags peers -p 1 -run '^$$' -bench . -benchmem ./...
	bin/clockctl simulate --suite

portaudio:
	@packaging/need portaudio

clean:
	rm -rf bin dist
