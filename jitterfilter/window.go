package jitterfilter

import "time"

const (
	// transitWindow is how far a packet's transit may lie from the average transit.
	transitWindow = 500 * time.Microsecond
	// interArrivalTolerance is how far the time between two arrivals may differ from the time
	// between their departures.
	interArrivalTolerance = 500 * time.Microsecond
	// averaging is the time constant of the average transit, in seconds.
	averaging = 2.0
	// recentreAfter is how long nothing may pass before the average is given up.
	recentreAfter = 1500 * time.Millisecond
	// samples is how many transits a fresh average is taken from.
	samples = 15
)

// Window is the paper's jitter filter. The zero value is ready for use.
type Window struct {
	average, drift float64 // transit in seconds, and its change a second as the hosts' clocks part
	centred        bool
	recent         [samples]float64
	seen           int

	lastSent, lastArrived, lastPassed time.Duration
}

// Accept reports whether a block tells the time: its transit lies within ±0.5 ms of the average
// transit, and it followed the block before by about the interval at which the two were sent.
// sent is on the sender's clock, and arrived on the receiver's. Call it once a block, however
// many packets carry it.
func (w *Window) Accept(sent, arrived time.Duration) bool {
	transit := (arrived - sent).Seconds()
	interArrival, interval := arrived-w.lastArrived, sent-w.lastSent
	w.lastSent, w.lastArrived = sent, arrived
	w.recent[w.seen%samples] = transit
	w.seen = min(w.seen, samples+w.seen%samples) + 1 // past the first samples it goes round, so that it never overflows

	if !w.centred || arrived-w.lastPassed > recentreAfter {
		if w.seen >= samples {
			recent := w.recent
			w.average, w.drift = median(recent[:]), 0
			w.centred, w.lastPassed = true, arrived
		}
		return false
	}

	// Each transit pulls the average by at most the window's width, so a spike cannot drag it away.
	// The second term learns the drift, which a plain average would lag behind.
	elapsed := min(max(interArrival.Seconds(), 0), averaging/8)
	w.average += w.drift * interArrival.Seconds()
	deviation := transit - w.average
	pull := clamp(deviation, transitWindow.Seconds()) * elapsed / averaging
	w.average += pull
	w.drift += pull / (4 * averaging)

	if deviation != clamp(deviation, transitWindow.Seconds()) || (interArrival-interval).Abs() > interArrivalTolerance {
		return false
	}
	w.lastPassed = arrived
	return true
}
