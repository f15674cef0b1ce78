package wordclock

import (
	"math"
	"time"
)

const (
	// topSpeed is the fastest that the offset is moved: 0.17 cent of pitch.
	topSpeed PPM = 100
	// calmBand is how far the setting may lie from the wanted frequency without a nudge at once.
	calmBand PPM = 2
	// slack is the phase, in seconds, that such a setting may gather before it is changed.
	slack = 1e-6
	// rounding keeps a quotient that should be whole from falling just short.
	rounding = 1e-6
)

// dial turns a wanted frequency into nudges that the generator can make.
type dial struct {
	nominal   Hertz
	tuning    Tuning
	low, high Hertz
	step      Hertz // the largest nudge
	grain     Hertz // the smallest
	interval  time.Duration
	settling  float64 // time constant of the offset, in seconds

	nudged time.Duration
	debt   float64 // phase gathered by not being at the wanted frequency, in seconds
}

func newDial(c Config) dial {
	d := dial{
		nominal: c.Nominal, tuning: c.Tuning, step: c.Step, grain: c.Tuning.Resolution,
		low: c.Nominal.Shift(-c.Range), high: c.Nominal.Shift(c.Range),
		interval: max(c.Tuning.Interval, 50*time.Millisecond),
	}
	if r := c.Tuning.Resolution; r > 0 {
		d.step = r * max(floor(c.Step/r), 1)
		d.low = c.Tuning.Origin - r*floor((c.Tuning.Origin-d.low)/r)
		d.high = c.Tuning.Origin + r*floor((d.high-c.Tuning.Origin)/r)
	}
	d.settling = max(1.5, 5*d.interval.Seconds())
	if c.Servo == Step {
		d.grain, d.interval = d.step, max(c.Interval, d.interval)
		d.settling = max(1.5, 2*d.interval.Seconds())
	}
	return d
}

func floor(x Hertz) Hertz { return Hertz(math.Floor(float64(x) + rounding)) }

func (d *dial) ppm(f Hertz) PPM { return PPM(f / d.nominal * 1e6) }

// stride is the largest nudge.
func (d *dial) stride() PPM { return d.ppm(d.step) }

// approach returns how fast to take an offset away. Far off, that is as fast as still lets the
// nudges brake in time.
func (d *dial) approach(offset time.Duration) PPM {
	const margin = 0.6
	distance := math.Abs(offset.Seconds()) * 1e6
	braking := margin * math.Sqrt(2*float64(d.stride())/d.interval.Seconds()*distance)
	return PPM(math.Copysign(min(distance/d.settling, braking, float64(topSpeed)), offset.Seconds()))
}

// turn returns the next setting on the way to want, if one is due. With dither it swings between
// the two settings on either side, so that their mean is want. On a fine generator that same rule
// leaves the wordclock alone for seconds at a time.
func (d *dial) turn(now, elapsed time.Duration, o Observation, want Hertz, dither bool) (Hertz, bool) {
	if math.IsNaN(float64(want)) || d.low > d.high {
		return 0, false
	}
	want = min(max(want, d.low), d.high)
	above := o.Setting - want
	most := slack + 2*float64(d.grain/d.nominal)*d.interval.Seconds()
	d.debt = min(max(d.debt+float64(above/d.nominal)*elapsed.Seconds(), -most), most)
	// Observations come at their own pace, so the nearest one counts as on time.
	if o.Busy || now-d.nudged < d.interval-min(elapsed, d.interval/5)/2 {
		return 0, false
	}

	change := -above
	switch {
	case !dither || math.Abs(float64(d.ppm(above))) > float64(max(d.ppm(d.grain), calmBand)):
		if d.debt = 0; d.grain > 0 {
			change = d.grain * floor(change/d.grain+0.5)
		}
	case math.Abs(d.debt) < slack || d.debt*float64(above) <= 0:
		return 0, false
	default:
		if d.debt -= math.Copysign(slack, d.debt); d.grain > 0 {
			grains := math.Ceil(math.Abs(float64(change/d.grain)) - rounding)
			change = d.grain * Hertz(math.Copysign(grains, float64(change)))
		}
	}
	next := d.tuning.Nearest(min(max(o.Setting+change, d.low), d.high))
	next = min(max(next, o.Setting-d.step), o.Setting+d.step)
	if math.Abs(float64(next-o.Setting)) <= float64(d.tuning.Resolution)/2 {
		return 0, false
	}
	d.nudged = now
	return next, true
}
