package bench

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
)

// Control is an integer or an enumeration on the card's ALSA control device, which has the card's name.
type Control struct {
	Name              string
	Interface, Device int
	Min, Max, Value   int64
	Items             []string // with these it is an enumeration, which programs can only read
	// Trim, if set, gives the factor by which a value changes the crystal's rate. The card obeys
	// within about 10 ms.
	Trim func(value int64) float64
}

// The interfaces of a Control, by ALSA's numbers.
const (
	Mixer = 2
	PCM   = 3
)

// mostControls is MOST of testdata/control.c.
const mostControls = 8

// syncCheck follows a Planar card's other controls, and says whether it runs on its wordclock.
var syncCheck = Control{Name: "WC SyncCheck", Interface: Mixer, Items: []string{"No Lock", "Lock", "Sync", "N/A"}}

func (c *Card) offerControls() {
	if c.spec.Kind.Planar {
		c.spec.Controls = append(slices.Clip(c.spec.Controls), syncCheck)
	}
	c.values = mapFile[[mostControls]atomic.Int64](c.bench, c.Name+"/values")
	var list []byte
	for i, k := range c.spec.Controls {
		c.values[i].Store(k.Value)
		head := fmt.Sprintf("%s\t%d\t%d\t%d\t%d", k.Name, k.Interface, k.Device, k.Min, k.Max)
		list = fmt.Appendln(list, strings.Join(append([]string{head}, k.Items...), "\t"))
	}
	c.bench.Write(c.Name+"/controls", list)
}

// Control returns the value of the i-th of the Spec's controls, to be read or set.
func (c *Card) Control(i int) *atomic.Int64 { return &c.values[i] }

func (c *Card) trim() float64 {
	factor := 1.0
	for i, k := range c.spec.Controls {
		if k.Trim != nil {
			factor *= k.Trim(c.values[i].Load())
		}
	}
	return factor
}

func (c *Card) showSync(follows bool) {
	item := "No Lock"
	if follows {
		item = "Sync"
	}
	if c.spec.Kind.Planar {
		c.values[len(c.spec.Controls)-1].Store(int64(slices.Index(syncCheck.Items, item)))
	}
}
