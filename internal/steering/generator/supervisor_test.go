package generator

import (
	"context"
	"errors"
	"io"
	"math"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/steering/emulator"
	"clocklink/internal/system/hostclock"
	"clocklink/wordclock"
)

// repairLimit is set by the FY6900, each of whose commands takes 150 ms.
const repairLimit = 4500 * time.Millisecond

func (b *bench) awaitRepair(s *Supervisor, faults uint64, limit time.Duration) {
	b.Helper()
	b.await(limit, "the fault is reported and repaired", func() bool {
		return s.Status().Faults >= faults && s.State().Fault == "" && b.Panel().Wordclock() != 0 && b.levelIsRight(b.Panel())
	})
}

func TestPowerCycle(t *testing.T) {
	for name, steered := range map[string]bool{"idle": false, "steered": true} {
		t.Run(name, func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				s := b.open()
				if b.reach(s, 48002); steered {
					b.steer(s)
				}
				var worst time.Duration
				for n := range uint64(12) {
					time.Sleep(2*time.Second + time.Duration(n)*113*time.Millisecond) // at every point of the round of read-backs
					b.PowerCycle()
					start := time.Now()
					b.awaitRepair(s, n+1, repairLimit)
					worst = max(worst, time.Since(start))
				}
				b.Logf("%s is steered again after %v at most", b.name, worst)
				b.requireSmallSteps(s)
			})
		})
	}
}

func TestPowerCycleDuringARepair(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		s := b.open()
		f := s.State().Hertz
		for gap := 100 * time.Millisecond; gap < 4*time.Second; gap += gap / 8 {
			b.PowerCycle()
			time.Sleep(gap)
			b.PowerCycle()
			time.Sleep(10 * time.Second)
			b.requireWordclock(f)
		}
	})
}

func (b *bench) countDials() *atomic.Int64 {
	var dials atomic.Int64
	b.config.Dial = func() (io.ReadWriteCloser, error) {
		dials.Add(1)
		return b.Dial()
	}
	return &dials
}

func TestUnplug(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		dials := b.countDials()
		s := b.open()
		f := b.reach(s, 48001)
		before := len(b.History())

		b.Plug(false)
		b.await(400*time.Millisecond, "the fault is reported", func() bool { return s.State().Fault != "" })
		s.Request(48002)
		time.Sleep(10 * time.Second)
		if status := s.Status(); status.Connected || status.Faults != 1 || dials.Load() > 250 {
			b.Errorf("after 10 s: %+v, and %d attempts to open the port", status, dials.Load())
		}
		if len(b.History()) != before || s.State().Hertz != f {
			b.Errorf("with no port, the state is %+v and the panel %+v", s.State(), b.Panel())
		}

		b.Plug(true)
		limit := 350 * time.Millisecond
		if b.model == "fy6900" || b.frequencyOnly {
			limit = 1500 * time.Millisecond
		}
		b.awaitRepair(s, 1, limit)
		b.requireWordclock(b.reach(s, 48002))
		b.requireSmallSteps(s)
		for _, p := range b.History()[before:] {
			if p.Wordclock() == 0 {
				b.Fatalf("the wordclock was interrupted: %+v", p)
			}
		}
		if log := b.log.String(); strings.Count(log, "has a fault") != 1 || strings.Count(log, "right again") != 1 {
			b.Errorf("one fault should be logged once:\n%s", log)
		}
	})
}

func TestPowerCycleWhileUnplugged(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		s := b.open()
		f := b.reach(s, 47999)
		b.Plug(false)
		b.PowerCycle()
		time.Sleep(3 * time.Second)
		b.Plug(true)
		b.awaitRepair(s, 1, repairLimit)
		b.requireWordclock(f)
	})
}

func TestKnobs(t *testing.T) {
	for _, c := range []struct {
		name      string
		turn      func(*emulator.Panel)
		frequency bool
	}{
		{"frequency, a little", func(p *emulator.Panel) { p.Hertz += 3 }, true},
		{"frequency, a lot", func(p *emulator.Panel) { p.Hertz = 50000 }, true},
		{"shape", func(p *emulator.Panel) { p.Square = false }, false},
		{"amplitude", func(p *emulator.Panel) { p.Amplitude = 9 }, false},
		{"offset", func(p *emulator.Panel) { p.Offset = -1 }, false},
		{"output", func(p *emulator.Panel) { p.On = false }, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				if !b.hasKnobs() || b.frequencyOnly && !c.frequency || b.switchless && c.name == "output" {
					return
				}
				s := b.open()
				f := b.reach(s, 48001)
				b.Turn(c.turn)
				turned, before := b.Panel(), len(b.History())
				b.awaitRepair(s, 1, repairLimit)
				b.requireWordclock(f)
				// Only what differs is set up.
				for _, p := range b.History()[before:] {
					if c.frequency && !b.frequencyOnly && !p.On || !c.frequency && p.Hertz != turned.Hertz {
						b.Errorf("the repair went through %+v", p)
					}
				}
			})
		})
	}
}

func TestSilentGeneratorIsAFault(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		dials := b.countDials()
		s := b.open()
		stop := b.steer(s)
		time.Sleep(3 * time.Second)
		b.Deafen(true)
		b.await(4*time.Second, "the silence is reported", func() bool { return s.State().Fault != "" })
		time.Sleep(time.Minute)
		if dials.Load() > 130 || !strings.Contains(s.State().Fault, "check") || s.Status().Connected {
			b.Errorf("%d attempts in a minute; %+v", dials.Load(), s.State())
		}
		b.Deafen(false)
		b.awaitRepair(s, 1, repairLimit)
		stop()
		b.requireWordclock(b.reach(s, 48000))
		b.requireSmallSteps(s)
	})
}

func TestOnlyTheNewestRequestWaits(t *testing.T) {
	onBench(t, "FY6900", func(b *bench) {
		s := b.open()
		before := len(b.History())
		s.Request(48000.05)
		time.Sleep(time.Millisecond)
		start := time.Now()
		for _, f := range []wordclock.Hertz{48000.1, 48000.25, 47999.9, 48000.2, wordclock.Hertz(math.NaN())} {
			s.Request(f)
		}
		if time.Since(start) != 0 || !s.State().Busy {
			b.Errorf("the requests took %v, and left %+v", time.Since(start), s.State())
		}
		time.Sleep(5 * time.Second)
		if got := b.History()[before:]; len(got) != 2 || !near(got[0].Hertz, 48000.05, 1e-7) || !near(got[1].Hertz, 48000.2, 1e-7) {
			b.Errorf("the instrument went through %+v", got)
		}
	})
}

func TestRequestAndStateDoNotAllocate(t *testing.T) {
	s := &Supervisor{instrument: &instrument{lowest: 47990, highest: 48010}, wake: make(chan struct{}, 1)}
	if n := testing.AllocsPerRun(100, func() { s.Request(s.State().Hertz + 1) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// lossy swallows the next writes that set a Hameg's frequency.
type lossy struct {
	io.ReadWriteCloser
	lose *atomic.Int64
}

func (l lossy) Write(p []byte) (int, error) {
	if strings.Contains(string(p), "FRQ:") && l.lose.Add(-1) >= 0 {
		return len(p), nil
	}
	return l.ReadWriteCloser.Write(p)
}

func TestLostCommands(t *testing.T) {
	onBench(t, "HM8131-2", func(b *bench) {
		var lose atomic.Int64
		b.config.Dial = func() (io.ReadWriteCloser, error) {
			port, err := b.Dial()
			return lossy{port, &lose}, err
		}
		lose.Store(2)
		s := b.open()
		b.requireWordclock(48000)

		lose.Store(1)
		s.Request(48000.25)
		b.await(3*time.Second, "a lost nudge is repeated", func() bool { return b.makes(48000.25) })
		if s.Status().Faults != 0 {
			b.Errorf("one lost nudge is no fault:\n%s", &b.log)
		}

		lose.Store(math.MaxInt32)
		s.Request(48000.5)
		b.await(10*time.Second, "a frequency that never holds is a fault", func() bool {
			return strings.Contains(s.State().Fault, "does not hold")
		})
		lose.Store(0)
		b.awaitRepair(s, 1, repairLimit)
		b.requireWordclock(b.reach(s, 48000.5))
	})
}

func TestPLLIsResetOnlyWhenItLosesLock(t *testing.T) {
	onBench(t, "SC18IM", func(b *bench) {
		var chip *emulator.Chip
		b.Device, chip = emulator.SC18IM(27e6)
		b.config.Dial, b.config.Crystal = b.Dial, 27
		resets := func() (n int) {
			b.Turn(func(*emulator.Panel) { n = chip.Resets })
			return n
		}
		s := b.open()
		b.reach(s, 47000)
		b.reach(s, 49000)
		b.close(s)
		s = b.open()
		b.Plug(false)
		time.Sleep(time.Second)
		b.Plug(true)
		b.awaitRepair(s, 1, time.Second)
		if resets() != 1 {
			b.Errorf("%d resets after the whole range, a restart and a replug", resets())
		}
		b.Turn(func(*emulator.Panel) { chip.Unlocked = true })
		b.awaitRepair(s, 2, repairLimit)
		if resets() != 2 || !strings.Contains(b.log.String(), "lost lock") {
			b.Errorf("%d resets after a loss of lock; the log:\n%s", resets(), &b.log)
		}
		b.requireWordclock(s.State().Hertz)
	})
}

func TestAPortThatTakesNothingTimesOut(t *testing.T) {
	onBench(t, "HM8131-2", func(b *bench) {
		b.config.Dial = func() (io.ReadWriteCloser, error) {
			port, _ := net.Pipe()
			return port, nil
		}
		start := time.Now()
		if _, err := Open(b.Context(), b.config, zerolog.Nop()); err == nil || time.Since(start) > time.Second {
			b.Errorf("after %v: %v", time.Since(start), err)
		}
	})
}

func TestCloseDuringAFault(t *testing.T) {
	for name, fault := range map[string]func(*bench){
		"unplugged": func(b *bench) { b.Plug(false) },
		"silent":    func(b *bench) { b.Deafen(true) },
	} {
		t.Run(name, func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				s := b.open()
				fault(b)
				time.Sleep(5 * time.Second)
				start := time.Now()
				if err := s.Close(); time.Since(start) > 2*time.Second {
					b.Errorf("Close took %v: %v", time.Since(start), err)
				}
			})
		})
	}
}

func TestCancelledOpenLeavesTheOutputOff(t *testing.T) {
	onBench(t, "HM8131-2", func(b *bench) {
		ctx, cancel := context.WithTimeout(b.Context(), 300*time.Millisecond)
		defer cancel()
		_, err := Open(ctx, b.config, zerolog.Nop())
		time.Sleep(time.Second)
		if p := b.Panel(); !errors.Is(err, context.DeadlineExceeded) || p.On || p.Remote {
			b.Errorf("%v; the panel is %+v", err, p)
		}
	})
}

func TestCoarseStepsAreAnnounced(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		b.open()
		if said := strings.Contains(b.log.String(), "cannot make steps as small"); said != (b.step > 0.25) {
			b.Errorf("with steps of %v Hz the log is:\n%s", b.step, &b.log)
		}
	})
}

// With no nudge under way only the read-backs can find that a generator has died.
func TestIdleGeneratorsFaultReachesTheState(t *testing.T) {
	for name, kill := range map[string]func(*bench){
		"silent":    func(b *bench) { b.Deafen(true) },
		"unplugged": func(b *bench) { b.Plug(false) },
	} {
		t.Run(name, func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				s := b.open()
				time.Sleep(2 * time.Second)
				if status := s.Status(); s.State().Fault != "" || !status.Connected {
					b.Fatalf("a sound generator has %+v, %+v", s.State(), status)
				}
				kill(b)
				b.await(4*time.Second, "the fault is reported", func() bool { return s.State().Fault != "" })
				if status := s.Status(); status.Connected || status.Faults != 1 || !strings.Contains(b.log.String(), `"level":"warn"`) {
					b.Errorf("the status is %+v, and the log:\n%s", status, &b.log)
				}
			})
		})
	}
}

// The card's clock model bends at State.Since, so that must be when the output changed.
func TestStateTellsWhenANudgeTookEffect(t *testing.T) {
	onBench(t, "JDS6600", func(b *bench) {
		s := b.open()
		before := hostclock.Now()
		b.reach(s, 48000.25)
		if since := s.State().Since; since <= before || since > hostclock.Now() {
			b.Errorf("a nudge after %v took effect at %v", before, since)
		}
	})
}
