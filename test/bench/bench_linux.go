package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

const (
	// patience is how long Await waits. Only a failure takes that long, so it can be generous.
	patience  = 90 * time.Second
	pollEvery = 50 * time.Millisecond
)

// T is the part of testing.TB that the bench needs.
type T interface {
	Helper()
	Cleanup(func())
	Context() context.Context
	Failed() bool
	Fatalf(format string, args ...any)
	Logf(format string, args ...any)
	Skipf(format string, args ...any)
}

// Bench holds the parts of one run, and ends them all when the test does. It and its parts are for
// the test's own goroutine, and fail the test if they cannot do what they are asked.
type Bench struct {
	t        T
	dir      string
	cards    int
	programs []*Program
}

// New returns an empty bench. The first call builds the programs. Without a C compiler it skips the
// test, or fails it if CI is set.
func New(t T) *Bench {
	t.Helper()
	Need(t, compiler()[0])
	b := &Bench{t: t}
	b.must(build())
	var err error
	b.dir, err = os.MkdirTemp(built, "run")
	b.must(err)
	t.Cleanup(func() { _ = os.RemoveAll(b.dir) })
	return b
}

// Need skips the test unless that command is installed, or fails it if CI is set.
func Need(t T, command string) {
	t.Helper()
	if _, err := exec.LookPath(command); err != nil && os.Getenv("CI") != "" {
		t.Fatalf("CI is set, and %v", err)
	} else if err != nil {
		t.Skipf("%v", err)
	}
}

func (b *Bench) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatalf("%v", err)
	}
}

// Path returns where a file of that name may be put for this run.
func (b *Bench) Path(name string) string { return filepath.Join(b.dir, name) }

// Write makes a file that only its owner can read, and returns its Path.
func (b *Bench) Write(name string, content []byte) string {
	b.t.Helper()
	b.must(os.WriteFile(b.Path(name), content, 0o600))
	return b.Path(name)
}

// Address returns a free UDP address for a program to listen on. It is one of loopback's millions, and
// its port is below those that the kernel hands out, so nothing else takes it in the meantime.
func (b *Bench) Address() string {
	b.t.Helper()
	for tries := 10; ; tries-- {
		address := fmt.Sprintf("127.%d.%d.1:%d", 1+rand.N(254), rand.N(256), 20000+rand.N(10000))
		conn, err := net.ListenPacket("udp4", address)
		if err == nil {
			b.must(conn.Close())
			return address
		} else if tries == 0 {
			b.must(err)
		}
	}
}

// Await returns once the condition holds. It fails the test if that takes very long, or at once if a
// program ends that was not meant to.
func (b *Bench) Await(what string, condition func() bool) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); !condition(); b.Until(time.Now().Add(pollEvery)) {
		if time.Now().After(deadline) {
			b.t.Fatalf("waited %v in vain for %s", patience, what)
		}
	}
}

// Until lets the run go on to that time, for a measurement or for the length of a fault.
func (b *Bench) Until(t time.Time) {
	b.t.Helper()
	for time.Now().Before(t) {
		time.Sleep(min(time.Until(t), pollEvery))
		b.must(b.t.Context().Err())
		for _, p := range b.programs {
			if p.ended() && !p.mayEnd {
				b.t.Fatalf("%s ended by itself with %v", p.name(), p.cmd.ProcessState)
			}
		}
	}
}

// background runs work until the test ends, and waits for it before the earlier parts are taken down.
func (b *Bench) background(work func(context.Context)) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		work(b.t.Context())
	}()
	b.t.Cleanup(func() { <-done })
}
