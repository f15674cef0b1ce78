package sender

import (
	"slices"
	"time"
)

// pacer spreads a burst of callbacks out again. Each block is held until it is as old as the first
// of a long burst is, so the oldest audio leaves no later than it would have. Evenly spaced
// packets each meet their own queue, which tells the time better, and are not lost together.
type pacer struct {
	block    time.Duration
	ages     [32]time.Duration // of the first block of each of the last bursts
	bursts   int64
	lastCall time.Duration
	lastDue  time.Duration
	hold     time.Duration // from capture to departure: the 90th percentile of ages
}

// due returns when a block should leave that was captured, and came to the callback, at these times.
func (p *pacer) due(called, captured time.Duration) time.Duration {
	if newBurst := p.bursts == 0 || called-p.lastCall > p.block/4; newBurst {
		p.ages[p.bursts%int64(len(p.ages))] = called - captured
		p.bursts++
		sorted := p.ages
		ages := sorted[:min(p.bursts, int64(len(sorted)))]
		slices.Sort(ages)
		p.hold = ages[len(ages)*9/10] // the oldest but for the odd stall
	}
	p.lastCall = called
	// Waking the sender costs more than sending, so after a long burst close neighbours leave together.
	const longestWait, shareOfHold = 8 * time.Millisecond, 5
	if due := captured + p.hold; (due - p.lastDue).Abs() > min(p.hold/shareOfHold, longestWait) {
		p.lastDue = due
	}
	return p.lastDue
}
