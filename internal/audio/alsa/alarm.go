package alsa

import (
	"math/rand/v2"
	"time"
)

const (
	// While it surveys, the alarm wakes at random within these bounds.
	surveyLeast, surveyMost = 30 * time.Microsecond, 130 * time.Microsecond
	// surveyReadings is how many readings a survey takes, once the position has begun to move.
	surveyReadings = 48
	// longestSleep bounds the time between two readings.
	longestSleep = 12 * time.Millisecond
	// wakeLatency is the most by which the alarm is set early, to allow for the time that waking takes.
	wakeLatency = 400 * time.Microsecond
	// spareLeast and spareMost bound the wait beyond the needed position that keeps an early wake-up
	// from being in vain.
	spareLeast, spareMost = 100 * time.Microsecond, 1200 * time.Microsecond
	// Each reading moves the phase by up to phaseGain, or by skewGain of the time since the last.
	phaseGain, skewGain = 8 * time.Microsecond, 800e-6
	// One wake-up in strayEvery is up to a millisecond late on purpose, in case the aim is wrong.
	strayEvery = 8
)

// alarm decides when a card's position is read. Many cards move it in steps, so a reading only says that
// the true position lies up to a step further. The telling ones come just after a step. So the alarm is a
// bang-bang delay-locked loop on the steps: it wakes a little sooner if the step that it aimed at had been
// made, and a little later if not. Its readings then crowd around the edge.
//
// Positions are frames since the card started, and times are on the monotonic clock.
type alarm struct {
	rate   float64
	random *rand.Rand

	position    int64
	read, moved time.Duration // when it was last read, and last seen to have moved
	readings    int           // since it first moved, up to surveyReadings
	step        int64         // the least that it has moved by; zero until that is known

	phase time.Duration // plus a position's duration, when to wake to meet that position
	aim   int64         // the position that the wake-up was timed for, or zero
}

func (a *alarm) restart(now time.Duration) {
	*a = alarm{rate: a.rate, random: a.random, read: now, moved: now}
}

func (a *alarm) duration(frames int64) time.Duration {
	return time.Duration(float64(frames) / a.rate * 1e9)
}

func (a *alarm) frames(d time.Duration) int64 { return int64(d.Seconds() * a.rate) }

func (a *alarm) upTo(d time.Duration) time.Duration { return time.Duration(a.random.Int64N(int64(d))) }

// surveyed reports whether the first readings have been taken.
func (a *alarm) surveyed() bool { return a.readings == surveyReadings && a.step > 0 }

// observe takes in a reading.
func (a *alarm) observe(now time.Duration, position int64) {
	if moved := position - a.position; moved > 0 {
		if a.position > 0 && (a.step == 0 || moved < a.step) { // the first step may be a part of one
			a.step = moved
		}
		a.moved = now
	}
	if position > 0 {
		a.readings = min(a.readings+1, surveyReadings)
	}
	nudge := a.upTo(max(phaseGain, time.Duration(skewGain*float64(now-a.read))))
	switch {
	case a.aim == 0:
	case 2*position > 2*a.aim-a.step:
		a.phase -= nudge
	default:
		a.phase += nudge
	}
	// This position has been reached, and the next has not.
	latest := now - a.duration(position)
	earliest := latest - a.duration(a.step) - wakeLatency
	if a.phase == 0 || a.phase > latest {
		a.phase = latest
	} else if a.phase < earliest {
		a.phase = earliest
	}
	a.position, a.read, a.aim = position, now, 0
}

// next returns when to read again, given the position at which there will be work to do.
func (a *alarm) next(now time.Duration, needed int64) time.Duration {
	// A position that is overdue, or stands still, is looked for ever more seldom.
	retry := func(overdue time.Duration) time.Duration {
		return now + min(max(surveyLeast+a.upTo(surveyMost-surveyLeast), overdue/4), longestSleep)
	}
	if !a.surveyed() {
		return retry(now - a.moved)
	}
	ahead := min(needed-a.position, a.frames(longestSleep))
	if step := a.duration(a.step); step <= spareMost && now-a.moved < step+spareLeast {
		ahead += max(a.step, a.frames(spareLeast))
	}
	aim := a.position + max((ahead+a.step-1)/a.step, 1)*a.step
	due := a.phase + a.duration(aim)
	switch {
	case due < now+surveyLeast:
		return retry(now - a.moved - a.duration(a.step))
	case a.random.IntN(strayEvery) == 0:
		return due + a.upTo(time.Millisecond)
	}
	a.aim = aim
	return due
}
