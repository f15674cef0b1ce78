package reference

import "time"

// Clock is the master's card as seen from this host, for audio that is to be sent back on that clock.
type Clock struct {
	Rate int // the stream's nominal rate; zero while there is no stream
	// Known is false while the rest is not measured.
	Known bool
	// At host time At, the master's media time was At − Lag, give or take a constant. Lag grows by Slope.
	At, Lag time.Duration
	Slope   float64
	// Speed is the master's card's rate over this card's, each as a share of its nominal rate.
	Speed float64
}

// MediaTime returns the master's media time at a host time near At, in seconds.
func (c Clock) MediaTime(t time.Duration) float64 {
	return (t - c.Lag).Seconds() - c.Slope*(t-c.At).Seconds()
}
