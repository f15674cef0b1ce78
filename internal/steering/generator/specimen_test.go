package generator

import (
	"bytes"
	"math"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	_ "clocklink/internal/app/spelling" // the tests expect messages as users see them
	"clocklink/internal/steering/emulator"
	"clocklink/wordclock"
)

// specimen is an emulated instrument, and what its driver must make of it.
type specimen struct {
	name, model, bridge string
	build               func() *emulator.Device
	step                wordclock.Hertz // at 48 kHz
	high                float64         // V, if the level is not the one asked for
	switchless          bool            // its output is always on
	frequencyOnly       bool            // it reports only its frequency
}

var specimens = []specimen{
	{name: "HM8131-2", model: "hm8131", build: emulator.HM8131, step: 1e-4},
	{name: "HM8150", model: "hm8150", build: emulator.HM8150, step: 1},
	{name: "HM8130", model: "hm8130", build: emulator.HM8130, step: 1, frequencyOnly: true},
	{name: "HMF2525", model: "hmf2525", build: emulator.HMF2525, step: 0.01},
	{name: "33120A", model: "33120a", build: emulator.HP33120A, step: 1e-5, switchless: true},
	{name: "33220A", model: "scpi", build: emulator.Keysight33220A, step: 1e-6},
	{name: "FixedLoad", model: "scpi", build: emulator.FixedLoad, step: 1e-6},
	{name: "DG1022Z", model: "rigol", build: emulator.Rigol, step: 1e-6},
	{name: "SDG", model: "siglent", build: emulator.Siglent, step: 1e-6},
	{name: "FY6900", model: "fy6900", build: emulator.FY6900, step: 0.05},
	{name: "EarlyFY6900", model: "fy6900", build: emulator.EarlyFY6900, step: 0.05},
	{name: "FY6600", model: "fy6900", build: emulator.FY6600, step: 0.05},
	{name: "JDS6600", model: "jds6600", build: emulator.JDS6600, step: 0.01},
	{name: "SC18IM", model: "si5351", bridge: "sc18im", build: board(emulator.SC18IM), step: 0.0583, high: 3.3},
	{name: "I2CDriver", model: "si5351", bridge: "i2cdriver", build: board(emulator.I2CDriver), step: 0.0583, high: 3.3},
	{name: "I2CDev", model: "si5351", bridge: i2cDev, build: board(emulator.I2CDev), step: 0.0583, high: 3.3},
}

type boardBuilder func(crystal wordclock.Hertz) (*emulator.Device, *emulator.Chip)

func board(build boardBuilder) func() *emulator.Device {
	return func() *emulator.Device {
		device, _ := build(25e6)
		return device
	}
}

// hasKnobs is false for a chip.
func (s specimen) hasKnobs() bool { return s.bridge == "" }

// bench is one specimen on a table, in simulated time.
type bench struct {
	*testing.T
	specimen
	*emulator.Device
	config Config
	log    logBuffer
}

// onBench runs a test with the named specimen.
func onBench(t *testing.T, name string, test func(*bench)) {
	t.Helper()
	t.Setenv("STATE_DIRECTORY", t.TempDir())
	for _, s := range specimens {
		if s.name != name {
			continue
		}
		synctest.Test(t, func(t *testing.T) {
			b := &bench{T: t, specimen: s, Device: s.build()}
			b.config = Config{Model: s.model, Bridge: s.bridge, Nominal: 48000, Range: 200, Step: 0.25, High: DefaultHigh, Dial: b.Dial}
			t.Cleanup(func() { time.Sleep(5 * time.Second) }) // the emulator finishes its last command
			test(b)
		})
		return
	}
	t.Fatalf("no specimen is called %s", name)
}

// onEveryBench also requires that no instrument was sent a command that it does not know.
func onEveryBench(t *testing.T, test func(*bench)) {
	t.Helper()
	for _, s := range specimens {
		t.Run(s.name, func(t *testing.T) {
			onBench(t, s.name, func(b *bench) {
				test(b)
				if rejected := b.Rejected(); rejected != nil {
					b.Errorf("the instrument rejected %q", rejected)
				}
			})
		})
	}
}

func (b *bench) open() *Supervisor {
	b.Helper()
	s, err := Open(b.Context(), b.config, zerolog.New(&b.log))
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = s.Close() }) // some tests leave the port broken
	return s
}

func (b *bench) close(s *Supervisor) {
	b.Helper()
	if err := s.Close(); err != nil {
		b.Fatal(err)
	}
	time.Sleep(time.Second)
}

func (b *bench) await(limit time.Duration, what string, done func() bool) {
	b.Helper()
	for start := time.Now(); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > limit {
			b.Fatalf("not within %v: %s; the panel is %+v, and the log:\n%s", limit, what, b.Panel(), &b.log)
		}
	}
}

// reach asks for f, and returns what was set.
func (b *bench) reach(s *Supervisor, f wordclock.Hertz) wordclock.Hertz {
	b.Helper()
	s.Request(f)
	b.await(time.Minute, "the request is done", func() bool { return !s.State().Busy })
	time.Sleep(100 * time.Millisecond)
	return s.State().Hertz
}

// steer asks for a step up or down at the fastest pace allowed, until the returned function is called.
func (b *bench) steer(s *Supervisor) (stop func()) {
	quit := make(chan struct{})
	go func() {
		step := b.largestStep(s)
		for {
			select {
			case <-quit:
				return
			case <-time.After(s.Tuning().Interval):
			}
			f := s.State().Hertz
			if (f-b.config.Nominal)/step > 6 {
				step = -step
			}
			s.Request(f + step)
		}
	}()
	stop = sync.OnceFunc(func() { close(quit) })
	b.Cleanup(stop)
	return stop
}

func (b *bench) largestStep(s *Supervisor) wordclock.Hertz {
	return max(b.config.Step, s.Tuning().Resolution)
}

// levelIsRight compares with what the bench asks for.
func (b *bench) levelIsRight(p emulator.Panel) bool {
	low, high := float64(b.config.Low), float64(b.config.High)
	if b.high != 0 {
		high = b.high
	}
	return near(p.Offset-p.Amplitude/2, low, 0.011) && near(p.Offset+p.Amplitude/2, high, 0.011)
}

// makes reports whether the output is a wordclock at f and at the right level.
func (b *bench) makes(f wordclock.Hertz) bool {
	p := b.Panel()
	return near(p.Wordclock(), f, 1e-7) && b.levelIsRight(p)
}

func (b *bench) requireWordclock(f wordclock.Hertz) {
	b.Helper()
	if !b.makes(f) {
		b.Fatalf("the panel is %+v, want a wordclock at %v Hz", b.Panel(), f)
	}
}

// requireSmallSteps checks every frequency that was put out, across any pauses.
func (b *bench) requireSmallSteps(s *Supervisor) {
	b.Helper()
	var last wordclock.Hertz
	for _, p := range b.History() {
		f := p.Wordclock()
		if f == 0 {
			continue
		}
		if last != 0 && !near(f, last, b.largestStep(s)+1e-7) {
			b.Fatalf("the wordclock jumped from %v to %v Hz", last, f)
		}
		last = f
	}
}

func near[T ~float64](a, b, slack T) bool { return math.Abs(float64(a-b)) <= float64(slack) }

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}
