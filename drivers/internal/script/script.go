// Package script is a port for the drivers' tests, which plays back one side of a conversation.
package script

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"testing/synctest"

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

// Calls turns a generator's methods into calls for Expect, which fail on any other result.
type Calls struct{ wordclock.Generator }

func result[T comparable](got, want T, err error) error {
	if err == nil && got != want {
		return fmt.Errorf("got %v, want %v", got, want)
	}
	return err
}

// Identifies expects a name.
func (c Calls) Identifies(want string) func() error {
	return func() error {
		name, err := c.Identify()
		return result(name, want, err)
	}
}

// Tunes sets a frequency.
func (c Calls) Tunes(f wordclock.Hertz) func() error {
	return func() error {
		_, err := c.Tune(f)
		return err
	}
}

// Reads expects a frequency, to a tenth of a microhertz.
func (c Calls) Reads(want wordclock.Hertz) func() error {
	return func() error {
		r, err := c.Frequency()
		if err == nil && !(wordclock.Reading{Hertz: r.Hertz}).Matches(want) {
			return result(r.Hertz, want, nil)
		}
		return err
	}
}

// Sets makes a setting.
func (c Calls) Sets(s wordclock.Setting) func() error {
	return func() error { return c.Set(s) }
}

// Finds expects what Check says of a setting.
func (c Calls) Finds(s wordclock.Setting, want string) func() error {
	return func() error {
		wrong, err := c.Check(s)
		return result(wrong, want, err)
	}
}

// fixedReply answers every write with the same bytes.
type fixedReply struct {
	reply  []byte
	unread bytes.Reader
	writes int
}

func (p *fixedReply) Write(data []byte) (int, error) {
	p.writes++
	p.unread.Reset(p.reply)
	return len(data), nil
}

func (p *fixedReply) Read(data []byte) (int, error) {
	n, _ := p.unread.Read(data) // the end is a time-out
	return n, nil
}

// FuzzReplies gives one reply to everything that a driver asks. The driver must not panic, keep asking,
// or report a frequency that is no number.
func FuzzReplies(t *testing.T, reply []byte, create func(io.ReadWriter) wordclock.Generator) {
	synctest.Test(t, func(t *testing.T) {
		port := &fixedReply{reply: reply}
		g := create(port)
		_, identifyErr := g.Identify()
		r, err := g.Frequency()
		if sum := float64(r.Hertz + r.Within); err == nil && (math.IsNaN(sum) || math.IsInf(sum, 0) || r.Within < 0) {
			t.Errorf("read %+v", r)
		}
		_, tuneErr := g.Tune(g.Tuning().Nearest(Signal.Nominal))
		errs := []error{identifyErr, err, tuneErr, g.Mute(), g.Release()}
		for _, s := range [...]wordclock.Setting{wordclock.Shape, wordclock.Level, wordclock.Output} {
			_, err := g.Check(s)
			errs = append(errs, err, g.Set(s))
		}
		const mostWrites = 100
		if port.writes > mostWrites {
			t.Errorf("%d writes, with the errors %v", port.writes, errors.Join(errs...))
		}
	})
}
