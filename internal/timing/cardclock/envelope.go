package cardclock

import "time"

const (
	// A window starts short, so that a card's time is soon known. It doubles after every so many, while the
	// card has need of it.
	firstWindow    = 40 * time.Millisecond
	windowsAtASize = 12
	// Few readings fall just after a long step of a card's position, so the window grows to stepsInWindow
	// of them, and at most to steppedWindow.
	stepsInWindow = 2000
	steppedWindow = 640 * time.Millisecond
	// While the windows' results still scatter by more than noisy, in seconds, it grows on to longestWindow.
	noisy         = 25e-6
	longestWindow = 2560 * time.Millisecond
)

// envelope reduces stamps that are only ever late to the earliest of each window: a minimum filter.
type envelope struct {
	window, opened time.Duration
	windows        int // that have closed at this size
	open           bool
	// The earliest stamp so far: when it was taken, and how far it lay above the line. That distance stays
	// true when the line is told of a nudge.
	Measurement
	above float64
}

func (e *envelope) add(now time.Duration, m Measurement, above float64) {
	if !e.open {
		e.open, e.opened, e.above = true, now, above
	}
	if above <= e.above {
		e.Measurement, e.above = m, above
	}
}

// full reports whether the window is to be closed.
func (e *envelope) full(now time.Duration) bool {
	return e.open && now-e.opened >= max(e.window, firstWindow)
}

// grow is for each window that has closed. It reports whether the next is longer, and so lies lower.
// step is that of the card's position, and noise the results' standard deviation.
func (e *envelope) grow(step time.Duration, noise float64) bool {
	limit, doubled := min(stepsInWindow*step, steppedWindow), 2*max(e.window, firstWindow)
	if step > 0 && noise > noisy {
		limit = longestWindow
	}
	e.windows = min(e.windows+1, windowsAtASize)
	if e.windows < windowsAtASize || doubled > limit {
		return false
	}
	e.window, e.windows = doubled, 0
	return true
}
