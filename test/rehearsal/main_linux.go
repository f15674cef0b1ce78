package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"clocklink/test/bench"
)

const welcome = `These are simulated until Ctrl-C. Nothing is audible.

  --device USB        a USB interface with 8 channels, whose inputs hear tones; it is 81 ppm fast
  --device Multiface  an RME Multiface, whose wordclock comes from --generator hm8131 --port $GENERATOR
  --device AIO        an RME AIO, for --generator card
  --device HiFiBerry  a Raspberry Pi's HAT
  --device Scarlett   another USB interface
  --to $DSL           a DSL line to port 5004 of this machine

In each terminal that is to use them, first run:

  . %s

Then follow docs/tasks.md.
`

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("name one file, or run make rehearsal")
	}
	bench.Main(func() int {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
		s := &session{ctx: ctx, stop: stop}
		env := os.Args[1]
		furnish(s, env)
		fmt.Printf(welcome, quote(env))
		<-ctx.Done()
		s.end()
		return 0
	})
}

// session stands in for a test that lasts until it is interrupted.
type session struct {
	ctx      context.Context
	stop     context.CancelFunc
	cleanups []func()
}

func (s *session) Helper()                          {}
func (s *session) Cleanup(f func())                 { s.cleanups = append(s.cleanups, f) }
func (s *session) Context() context.Context         { return s.ctx }
func (s *session) Failed() bool                     { return false }
func (s *session) Logf(format string, args ...any)  { log.Printf(format, args...) }
func (s *session) Skipf(format string, args ...any) { s.Fatalf(format, args...) }

func (s *session) Fatalf(format string, args ...any) {
	log.Printf(format, args...)
	s.end()
	bench.Main(func() int { return 1 })
}

// end runs each cleanup at most once, even if one of them fails.
func (s *session) end() {
	s.stop()
	cleanups := s.cleanups
	s.cleanups = nil
	for _, cleanup := range slices.Backward(cleanups) {
		cleanup()
	}
}
