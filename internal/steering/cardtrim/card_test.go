package cardtrim

import (
	"math"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/steering/cardctl"
	"clocklink/wordclock"
)

// specimen is a driver, as its source describes it. The last of its controls is the one that governs playback.
type specimen struct {
	name              string
	device, subdevice int // that plays
	controls          []cardctl.Control
	neutral           func(rate int64) int64
	hertz             func(rate, value int64) float64
	misread           int64 // is added to what is read back
}

func integer(name string, device, subdevice int, least, most int64) cardctl.Control {
	return cardctl.Control{Name: name, Device: device, Subdevice: subdevice, Type: cardctl.Integer, Min: least, Max: most, Writable: true}
}

func always(value int64) func(int64) int64 { return func(int64) int64 { return value } }

func dds(hertz int64) float64 {
	for _, speed := range [][2]int64{{112000, 4}, {56000, 2}} {
		if hertz >= speed[0] {
			return float64(hertz / speed[1] * speed[1])
		}
	}
	return float64(hertz)
}

func shift(device, subdevice int) cardctl.Control {
	return integer("PCM Rate Shift 100000", device, subdevice, 80000, 120000)
}

func shifted(rate, v int64) float64 { return float64(rate) * 1e5 / float64(v) }

var readOnlyRate = cardctl.Control{Name: "System Sample Rate", Type: cardctl.Integer}

var specimens = []specimen{
	{
		name: "gadget", neutral: always(1e6), hertz: func(rate, v int64) float64 { return float64(rate*v) / 1e6 },
		controls: []cardctl.Control{integer("Capture Pitch 1000000", 0, 0, 750000, 1005000), integer("Playback Pitch 1000000", 0, 0, 750000, 1005000)},
	},
	{name: "aloop 0,0", neutral: always(1e5), hertz: shifted, controls: []cardctl.Control{shift(0, 0), shift(0, 1), shift(1, 1), shift(1, 0)}},
	{
		name: "aloop 1,1", device: 1, subdevice: 1, neutral: always(1e5), hertz: shifted,
		controls: []cardctl.Control{shift(0, 0), shift(1, 0), shift(1, 1), shift(0, 1)},
	},
	{
		name: "HDSPM", neutral: func(rate int64) int64 { return rate }, hertz: func(_, v int64) float64 { return dds(v) }, misread: -1,
		controls: []cardctl.Control{integer("System Sample Rate", 0, 0, 27000, 207000)},
	},
	{
		name: "HDSP 9632", neutral: always(0), hertz: func(rate, v int64) float64 { return dds(rate + v) },
		controls: []cardctl.Control{readOnlyRate, integer("DDS Sample Rate Offset", 0, 0, -5000, 5000)},
	},
	{
		name: "Rockchip", device: 1, neutral: always(0), hertz: func(rate, v int64) float64 { return float64(rate) * (1 + float64(v)/1e6) },
		controls: []cardctl.Control{
			integer("I2STDM0 PCM Clk Compensation In PPM", 0, 0, -1000, 1000), integer("I2STDM1 PCM Clk Compensation In PPM", 1, 0, -1000, 1000),
		},
	},
}

// card is a specimen that runs, and counts its frames.
type card struct {
	specimen
	rate int64

	mu          sync.Mutex
	value       int64
	frames      float64
	counted     time.Time
	largestMove float64 // Hz
	strayWrites int     // to another control, or beyond this one's limits
	gone        bool
	closed      int
}

func (c *card) Name() string { return c.name }

func (c *card) Playback() (int, int) { return c.device, c.subdevice }

func (c *card) Controls() (all []cardctl.Control) {
	for i, control := range c.controls {
		control.ID = uint(i + 1)
		all = append(all, control)
	}
	return all
}

// with counts the frames up to now, and lends the card's state to f.
func (c *card) with(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.frames += c.hertz(c.rate, c.value) * time.Since(c.counted).Seconds()
	c.counted = time.Now()
	f()
}

func (c *card) Read(cardctl.Control) (value int64, err error) {
	c.with(func() {
		value = c.value + c.misread
		if c.gone {
			err = syscall.ENODEV
		}
	})
	return value, err
}

func (c *card) Write(control cardctl.Control, value int64) (err error) {
	c.with(func() {
		switch {
		case c.gone:
			err = syscall.ENODEV
		case int(control.ID) != len(c.controls) || value < control.Min || value > control.Max:
			c.strayWrites++
		default:
			c.largestMove = max(c.largestMove, math.Abs(c.hertz(c.rate, value)-c.hertz(c.rate, c.value)))
			c.value = value
		}
	})
	return err
}

func (c *card) Close() { c.with(func() { c.closed++ }) }

func (c *card) forget() { c.with(func() { c.value = c.neutral(c.rate) }) }

func (c *card) holds() (value int64) {
	c.with(func() { value = c.value })
	return value
}

// drift returns the furthest that the card gets, in seconds, from one that runs at hertz for so long.
func (c *card) drift(hertz float64, length time.Duration) (worst float64) {
	c.with(func() { c.frames = 0 })
	for start := time.Now(); time.Since(start) < length; time.Sleep(10 * time.Millisecond) {
		c.with(func() { worst = max(worst, math.Abs(c.frames/hertz-time.Since(start).Seconds())) })
	}
	return worst
}

// bench is one card and its Trimmer, in simulated time.
type bench struct {
	*testing.T
	*card
	config Config
}

func onEveryCard(t *testing.T, rate int64, test func(*bench)) {
	for _, s := range specimens {
		t.Run(s.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := &bench{T: t, card: &card{specimen: s, rate: rate, value: s.neutral(rate), counted: time.Now()}}
				b.config = Config{Nominal: wordclock.Hertz(rate), Range: 200, Step: 0.25}
				test(b)
				if b.strayWrites > 0 {
					t.Errorf("%d writes went astray", b.strayWrites)
				}
			})
		})
	}
}

// attach opens the card, which forgets its trim at that, as an RME does.
func (b *bench) attach() *Trimmer {
	b.Helper()
	trimmer, err := New(b.card, b.config, zerolog.Nop())
	if err == nil {
		err = trimmer.Attach(b.card, func() error {
			b.forget()
			return nil
		})
	}
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(trimmer.Close)
	return trimmer
}
