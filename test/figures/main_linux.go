package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"

	"clocklink/test/bench"
)

func main() {
	list := flag.Bool("list", false, "print the names of the runs, and run none")
	parallel := flag.Int("parallel", 2, "how many runs share the machine")
	seed := flag.Uint64("seed", 1, "for the networks")
	flag.Parse()
	log.SetFlags(0)
	pattern, err := regexp.Compile(flag.Arg(0))
	if err != nil || flag.NArg() > 1 || *parallel < 1 {
		log.Fatal("give the flags first, a -parallel of 1 or more, and at most one regular expression")
	}
	chosen := slices.DeleteFunc(runs(), func(r run) bool { return !pattern.MatchString(r.name) })
	if len(chosen) == 0 {
		log.Fatalf("no run is named like %q: -list shows them", pattern)
	}
	if *list {
		for _, r := range chosen {
			fmt.Println(r.name)
		}
		return
	}
	bench.Main(func() (status int) {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		fmt.Print(line(columns...), strings.Repeat("|---", len(columns)), "|\n")
		for batch := range slices.Chunk(chosen, *parallel) {
			if ctx.Err() != nil || !runTogether(ctx, batch, *seed) {
				status = 1
			}
		}
		return status
	})
}

// runTogether prints the lines of some runs, and reports whether all were good. Judging is heavy work,
// so it waits until every run is over.
func runTogether(ctx context.Context, batch []run, seed uint64) (good bool) {
	trials, setups := make([]*trial, len(batch)), make([]*setup, len(batch))
	var running sync.WaitGroup
	for i, r := range batch {
		t := &trial{name: r.name}
		t.ctx, t.cancel = context.WithCancel(ctx)
		trials[i] = t
		running.Go(func() {
			b := bench.New(t)
			setups[i] = r.start(b, seed)
			setups[i].measure(b)
		})
	}
	running.Wait()
	good = true
	for i, t := range trials {
		lines, kept := line(t.name, strings.Repeat("| ", len(columns)-3)+"| broke off"), false
		if !t.failed {
			running.Go(func() { lines, kept = setups[i].judge() })
			running.Wait()
		}
		fmt.Print(lines)
		good = good && kept
		t.cancel()
		for _, cleanup := range slices.Backward(t.cleanups) {
			running.Go(cleanup)
			running.Wait()
		}
	}
	return good
}

// trial stands in for a test. As there, Fatalf ends the goroutine, so whatever may call it gets its own.
type trial struct {
	name     string
	ctx      context.Context
	cancel   context.CancelFunc
	cleanups []func()
	failed   bool
}

func (t *trial) Helper()                  {}
func (t *trial) Cleanup(f func())         { t.cleanups = append(t.cleanups, f) }
func (t *trial) Context() context.Context { return t.ctx }
func (t *trial) Failed() bool             { return t.failed }
func (t *trial) Logf(format string, args ...any) {
	log.Print(t.name, ": ", fmt.Sprintf(format, args...))
}
func (t *trial) Skipf(format string, args ...any) { t.Fatalf(format, args...) }

func (t *trial) Fatalf(format string, args ...any) {
	t.Logf(format, args...)
	t.failed = true
	runtime.Goexit()
}
