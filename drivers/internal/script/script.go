// Package script is a port for the drivers' tests, which plays back one side of a conversation.
package script

import (
	"strings"
	"testing"

	"clocklink/wordclock"
)

// Signal is the wordclock that the tests ask for.
var Signal = wordclock.Signal{Nominal: 48000, Range: 200, High: 4}

// Port fails a test unless exactly the expected bytes are written, each command in one piece.
type Port struct {
	t      testing.TB
	lines  []string
	unread strings.Reader
}

// New returns a port that expects nothing yet.
func New(t testing.TB) *Port { return &Port{t: t} }

// Expect runs call, which must succeed and make the given writes. Each is followed by its reply.
func (p *Port) Expect(call func() error, writesAndReplies ...string) {
	p.t.Helper()
	if err := p.Play(call, writesAndReplies...); err != nil {
		p.t.Fatal(err)
	}
}

// Play is Expect for a call that may fail.
func (p *Port) Play(call func() error, writesAndReplies ...string) error {
	p.t.Helper()
	p.lines = writesAndReplies
	err := call()
	if len(p.lines) > 0 {
		p.t.Fatalf("%q was not written (error: %v)", p.lines[0], err)
	}
	return err
}

func (p *Port) Write(data []byte) (int, error) {
	p.t.Helper()
	if len(p.lines) == 0 || p.lines[0] != string(data) {
		p.t.Fatalf("wrote %q, want %q", data, p.lines[:min(1, len(p.lines))])
	}
	p.unread.Reset(p.lines[1])
	p.lines = p.lines[2:]
	return len(data), nil
}

// Read gives a byte at a time, and then times out as a serial port does.
func (p *Port) Read(data []byte) (int, error) {
	n, _ := p.unread.Read(data[:1]) // the end is a time-out
	return n, nil
}
