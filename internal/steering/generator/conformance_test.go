package generator

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/steering/emulator"
	"clocklink/wordclock"
)

func TestEveryModelHasASpecimen(t *testing.T) {
	for _, m := range models {
		if !slices.ContainsFunc(specimens, func(s specimen) bool { return s.model == m.name && s.bridge == m.bridge }) {
			t.Errorf("%s %s is not in the conformance suite: add a row to specimens", m.name, m.bridge)
		}
	}
}

func TestEveryRate(t *testing.T) {
	for _, rate := range []wordclock.Hertz{44100, 48000, 88200, 96000, 176400, 192000} {
		t.Run(fmt.Sprint(rate), func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				b.config.Nominal, b.config.Step = rate, 10
				s := b.open()
				step := s.Tuning().Resolution
				if f := s.State().Hertz; !near(f, rate, step/2+1e-7) {
					b.Errorf("it starts at %v Hz", f)
				}
				b.requireWordclock(s.State().Hertz)
				// A request beyond the range ends at the last setting within it.
				for _, sign := range []wordclock.Hertz{1, -1} {
					f := b.reach(s, rate+sign*1000)
					b.requireWordclock(f)
					if inside := rate*200e-6 - sign*(f-rate); inside < -1e-7 || inside > step+1e-7 {
						b.Errorf("it stops at %v Hz, %v Hz inside the range", f, inside)
					}
				}
				time.Sleep(5 * time.Second)
				if s.Status().Faults != 0 {
					b.Errorf("false alarm: %s", &b.log)
				}
			})
		})
	}
}

func TestResolutionIsTrue(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		s := b.open()
		step, start := s.Tuning().Resolution, b.Panel().Hertz
		if !near(step/b.step, 1, 0.05) {
			b.Errorf("the resolution is %v Hz, want %v", step, b.step)
		}
		for n := wordclock.Hertz(1); n <= 8; n++ {
			b.reach(s, start+n*step)
			if got := (b.Panel().Hertz - start) / step; !near(got, n, 0.001) {
				b.Fatalf("%v steps moved the output by %v", n, got)
			}
		}
	})
}

func TestIntervalCanBeKeptUp(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		s := b.open()
		const nudges = 200
		before := len(b.History())
		b.steer(s)
		time.Sleep(nudges * s.Tuning().Interval)
		if got := len(b.History()) - before; got < nudges*9/10 || s.Status().Faults != 0 {
			b.Errorf("%d of %d nudges were made; the log:\n%s", got, nudges, &b.log)
		}
		b.requireSmallSteps(s)
	})
}

func TestOutputGoesOnLast(t *testing.T) {
	for name, left := range map[string]func(*emulator.Panel){
		"switched on just now": func(*emulator.Panel) {},
		"left on at 20 Vpp":    func(p *emulator.Panel) { p.On, p.Square, p.Amplitude, p.Hertz = true, true, 20, 1e6 },
	} {
		t.Run(name, func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				if b.hasKnobs() {
					b.Turn(left)
				}
				found, before := b.Panel(), len(b.History())
				f := b.open().State().Hertz
				b.requireWordclock(f)
				for _, p := range b.History()[before:] {
					p.Remote = false
					if p == found || !p.On {
						continue
					}
					if b.switchless {
						// It cannot hide its set-up, but must make nothing worse on the way.
						if p.Offset+p.Amplitude/2 > max(5, found.Amplitude/2) || p.Offset-p.Amplitude/2 < min(-1.3, -found.Amplitude/2) {
							b.Errorf("on the way it put out %+v", p)
						}
					} else if !near(p.Wordclock(), f, 1e-7) || !b.levelIsRight(p) {
						b.Errorf("the output was on at %+v", p)
					}
				}
			})
		})
	}
}

func TestLevelsAreOpenCircuit(t *testing.T) {
	for _, level := range [][2]wordclock.Volts{{0, 5}, {0.5, 3.3}, {-2.5, 2.5}, {0, 8}} {
		t.Run(fmt.Sprint(level), func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				if b.hasKnobs() {
					b.config.Low, b.config.High, b.config.UnsafeLevel = level[0], level[1], level[0] < 0 || level[1] > 5
					b.requireWordclock(b.open().State().Hertz)
				}
			})
		})
	}
}

func TestRestartLeavesARightWordclockAlone(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		first := b.open()
		f := b.reach(first, 48004)
		b.close(first)
		before := len(b.History())

		b.config.Start = 47999
		second := b.open()
		time.Sleep(5 * time.Second)
		if got := second.State().Hertz; !near(got, f, 1e-7) {
			b.Errorf("it goes on from %v Hz, want %v", got, f)
		}
		for _, p := range b.History()[before:] {
			if !near(p.Wordclock(), f, 1e-7) || !b.levelIsRight(p) {
				b.Fatalf("the restart put out %+v", p)
			}
		}
		b.requireWordclock(b.reach(second, f+1))
		b.requireSmallSteps(second)
		if slices.ContainsFunc(b.History()[before:], func(p emulator.Panel) bool { return p.Wordclock() == 0 }) {
			b.Error("the first nudge after the restart interrupted the wordclock")
		}
	})
}

func TestStartsAtTheSavedFrequency(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		b.config.Start = 48003.9
		s := b.open()
		b.requireWordclock(s.Tuning().Nearest(48003.9))
	})
}

func TestExitFreesThePanelAndLeavesTheWordclock(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		s := b.open()
		f := b.reach(s, 48001)
		b.close(s)
		b.requireWordclock(f)
		if b.Panel().Remote {
			b.Error("the front panel is still locked")
		}
	})
}

// The drivers are public, so they must refuse for themselves what the supervisor would never ask.
func TestDriversKeepToTheRange(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		d, err := openInstrument(b.Context(), b.config, zerolog.Nop())
		if err != nil {
			b.Fatal(err)
		}
		defer d.port.close()
		was := b.Panel().Hertz
		for _, f := range []float64{math.NaN(), math.Inf(1), -48000, 0, 47980, 48020, 15e6} {
			if _, err := d.driver.Generator.Tune(wordclock.Hertz(f)); err == nil || b.Panel().Hertz != was {
				b.Errorf("%v Hz gives %v, and the panel %+v", f, err, b.Panel())
			}
		}
	})
}
