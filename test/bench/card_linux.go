package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Formats is a set of sample formats, with a bit for each of ALSA's numbers.
type Formats uint64

// The formats that a card can offer, all little-endian.
const (
	S16       Formats = 1 << 2
	S24       Formats = 1 << 6 // in the low three of four bytes
	S32       Formats = 1 << 10
	Float     Formats = 1 << 14
	S24Packed Formats = 1 << 32
)

// Kind is the shape of a card. It opens with exactly its number of channels, of which there may be 64.
type Kind struct {
	Channels int
	Formats  Formats
	Planar   bool // as on RME's cards: without Ring there are two periods, each a power of two
	Ring     int  // the ring's frames, if they are fixed
	// The position moves in steps of Grain frames, and only once in each Tick.
	Grain int
	Tick  time.Duration
}

// The kinds follow Linux's drivers for such cards. None was compared with hardware.
var (
	Ideal = Kind{Channels: 2, Formats: S32}
	USB   = Kind{Channels: 8, Formats: S24Packed, Tick: time.Millisecond}          // USB audio class 2
	HDSP  = Kind{Channels: 18, Formats: S32, Planar: true, Grain: 16}              // RME Multiface
	AIO   = Kind{Channels: 16, Formats: S32, Planar: true, Grain: 16, Ring: 16384} // RME AIO and RayDAT
	I2S   = Kind{Channels: 2, Formats: S16 | S24, Grain: 4}                        // a Raspberry Pi's HAT
	Cheap = Kind{Channels: 2, Formats: S16}
)

// Spec describes a card. Its zero value is an Ideal one at exactly 48 kHz.
type Spec struct {
	Kind Kind
	Name string // its ALSA name: card1, card2 and so on unless given
	Rate int
	// Hardware makes the card describe itself as a kernel driver's hw:7,0 does. Without it, programs see
	// a plug-in that they do not know.
	Hardware bool
	// The crystal is PPM fast, and swings by SwingPPM either way in ten minutes.
	PPM, SwingPPM float64
	Signal        func(rate, channels int) Signal // what the inputs hear: Named unless given
	// Tap lists the outputs that are recorded, counted from 1 and rising: 1 and 2 unless given.
	// A sample on any other is stray.
	Tap      []int
	Controls []Control
	// ALSA is added to the configuration of the programs that run on the card. For example,
	// `pcm.converted { type plug slave.pcm card1 hint.show on }`.
	ALSA string
}

const (
	swingPeriod = 600 // seconds
	tickEvery   = 10 * time.Millisecond
	// pullRange is how far from its rate a wordclock may be for a card to follow it.
	pullRange = 0.06
	// haltedRate is next to nothing, in frames a second. The plug-in divides by it.
	haltedRate = 1e-3
)

// shared is struct shared of testdata/card.c.
type shared struct {
	current, xruns, stray, sounded atomic.Int64
	segments                       [64]segment
}

// Card is a simulated sound card. Its clock runs from the moment that it is made, open or not.
type Card struct {
	Name   string
	Source Source

	bench  *Bench
	spec   Spec
	shared *shared
	values *[mostControls]atomic.Int64

	mu        sync.Mutex
	history   timeline
	wordclock float64
	halted    bool
}

// monotonicEpoch is the epoch on CLOCK_MONOTONIC, in seconds.
var monotonicEpoch = func() float64 {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // Linux always has it
	return float64(now.Nano())/1e9 - seconds(time.Now())
}()

// Card makes a card.
func (b *Bench) Card(s Spec) *Card {
	b.t.Helper()
	b.cards++
	s.Kind, s.Rate = cmp.Or(s.Kind, Ideal), cmp.Or(s.Rate, 48000)
	if s.Tap == nil {
		s.Tap = []int{1, 2}
	}
	if s.Signal == nil {
		s.Signal = func(rate, channels int) Signal { return Named(rate, channels, uint32(b.cards)) }
	}
	c := &Card{Name: cmp.Or(s.Name, fmt.Sprint("card", b.cards)), bench: b, spec: s}
	c.Source = Source{s.Signal(s.Rate, s.Kind.Channels), c.timeline}
	b.must(os.Mkdir(b.Path(c.Name), 0o700))
	b.Write(c.Name+"/source", bytesOf(c.Source.Signal.Samples))
	b.Write(c.Name+"/tap", nil)
	b.Write(c.Name+"/alsa.conf", []byte(c.configuration()))
	c.shared = mapFile[shared](b, c.Name+"/shared")
	c.offerControls()
	c.change(func() {})
	b.background(func(ctx context.Context) {
		for ; ctx.Err() == nil; time.Sleep(tickEvery) {
			c.change(func() {})
		}
	})
	return c
}

func bytesOf(samples []int32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 4*len(samples))
}

// mapFile makes a file that holds a zero V, which it shares with the plug-in.
func mapFile[V any](b *Bench, name string) *V {
	size := int(unsafe.Sizeof(*new(V)))
	file, err := os.OpenFile(b.Write(name, make([]byte, size)), os.O_RDWR, 0)
	b.must(err)
	defer file.Close()
	memory, err := unix.Mmap(int(file.Fd()), 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	b.must(err)
	b.t.Cleanup(func() { _ = unix.Munmap(memory) })
	return (*V)(unsafe.Pointer(&memory[0]))
}

// configuration makes the card the only one that ALSA knows, and its default.
func (c *Card) configuration() string {
	var tapped int64
	for _, output := range c.spec.Tap {
		tapped |= 1 << (output - 1)
	}
	k := c.spec.Kind
	flag := map[bool]int{true: 1}
	shape := fmt.Sprintf("rate %d channels %d formats %d planar %d ring %d grain %d tick_us %d tapped %d hardware %d",
		c.spec.Rate, k.Channels, k.Formats, flag[k.Planar], k.Ring, max(k.Grain, 1), k.Tick.Microseconds(), tapped, flag[c.spec.Hardware])
	return fmt.Sprintf(`pcm_type.benchcard.lib %[1]q
ctl_type.benchctl.lib %[1]q
pcm.%[2]s { type benchcard folder %[3]q %[4]s hint.show on }
ctl.%[2]s { type benchctl folder %[3]q }
pcm.default %[2]s
%[5]s
`, filepath.Join(built, "card.so"), c.Name, c.bench.Path(c.Name), shape, c.spec.ALSA)
}

// change applies f, and starts a new segment if the rate is no longer the same. The phase never jumps.
func (c *Card) change(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f()
	next, nominal := segment{time: seconds(time.Now())}, float64(c.spec.Rate)
	swing := 0.0
	if c.history != nil {
		next.position = c.history.position(next.time)
		swing = c.spec.SwingPPM * math.Sin(2*math.Pi*(next.time-c.history[0].time)/swingPeriod)
	}
	follows := math.Abs(c.wordclock/nominal-1) < pullRange
	c.showSync(follows)
	switch {
	case c.halted:
		next.rate = haltedRate
	case follows:
		next.rate = c.wordclock
	default:
		next.rate = nominal * (1 + (c.spec.PPM+swing)/1e6) * c.trim()
	}
	if c.history != nil && next.rate == c.history[len(c.history)-1].rate {
		return
	}
	c.history = append(c.history, next)
	slot := len(c.history) % len(c.shared.segments)
	c.shared.segments[slot] = segment{next.time + monotonicEpoch, next.position, next.rate}
	c.shared.current.Store(int64(slot))
}

func (c *Card) timeline() (history timeline) {
	c.change(func() { history = c.history })
	return history
}

// Hertz returns the card's true rate.
func (c *Card) Hertz() float64 {
	history := c.timeline()
	return history[len(history)-1].rate
}

// Wordclock feeds the card's wordclock input. Without a usable one the card runs on its crystal.
func (c *Card) Wordclock(hertz float64) { c.change(func() { c.wordclock = hertz }) }

// Halt stops the card's clock, or lets it run again.
func (c *Card) Halt(halted bool) { c.change(func() { c.halted = halted }) }

// Take makes the card refuse to open from now on, as hardware does that a program has open.
func (c *Card) Take() { c.bench.Write(c.Name+"/taken", nil) }

// Xruns returns how often the card's ring has run empty or over.
func (c *Card) Xruns() int { return int(c.shared.xruns.Load()) }

// Stray returns the number of samples other than zero on the outputs that are not tapped.
func (c *Card) Stray() int { return int(c.shared.stray.Load()) }

// Sounded returns for how long the tapped outputs have played anything but silence.
func (c *Card) Sounded() time.Duration {
	return duration(float64(c.shared.sounded.Load()) / float64(c.spec.Rate))
}

// AwaitSound waits until Sounded has grown by so much.
func (c *Card) AwaitSound(more time.Duration) {
	c.bench.t.Helper()
	goal := c.Sounded() + more
	c.bench.Await(fmt.Sprint(more, " of sound on ", c.Name), func() bool { return c.Sounded() >= goal })
}

// Recording returns what has been played until now. The plug-in records whenever its program asks for
// the position, so the last period of a running program may still read as silence.
func (c *Card) Recording() Recording {
	c.bench.t.Helper()
	tap, err := os.ReadFile(c.bench.Path(c.Name + "/tap"))
	c.bench.must(err)
	r := Recording{Channels: len(c.spec.Tap), clock: c.timeline()}
	r.Samples = make([]int32, int(r.clock.position(seconds(time.Now())))*r.Channels)
	copy(bytesOf(r.Samples), tap[:len(tap)-len(tap)%(4*r.Channels)])
	return r
}
