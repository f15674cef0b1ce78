package wordclock

import (
	"cmp"
	"math"
	"time"
)

// Servo is a way of steering.
type Servo int

// The servos.
const (
	// Step nudges by one step every interval, against the way that the offset moves.
	Step Servo = iota
	// Track steers rate and phase together, as often as the generator allows.
	Track
	// Watch never nudges. It judges a card that is steered by other means, or not at all.
	Watch
)

// Config sets up a Loop.
type Config struct {
	Servo   Servo
	Nominal Hertz
	Tuning  Tuning
	// Step is the largest nudge, unless the generator's resolution is larger.
	Step Hertz
	// Interval is the time between the step servo's nudges.
	Interval time.Duration
	// Range is how far from Nominal the generator may be set. For Watch, zero means no limit.
	Range PPM
	// Absolute says that the offset must become zero. Otherwise the step servo keeps it at the
	// value that it has when it first holds steady.
	Absolute bool
	// Obeys says that the generator is software, so that there is no clock source to check.
	Obeys bool
	// Tolerance is, for Watch, the offset within which the card counts as locked. With zero it
	// counts as locked when it does not drift.
	Tolerance time.Duration
}

// Observation is what is known at one moment.
type Observation struct {
	Setting Hertz // the generator's present frequency
	Busy    bool  // it has yet to obey the last nudge
	Broken  bool  // it cannot be steered

	// Heard says that packets are coming and that the card runs. Known says that the four figures
	// below have been measured. The errors are standard deviations.
	Heard, Known bool
	// Offset is how much earlier than intended the card plays. It rises when the card is fast.
	Offset, OffsetError time.Duration
	// Needed is the setting at which the offset would hold steady.
	Needed      Hertz
	NeededError PPM

	// CardLag is the host's time less the card's, unfiltered. Breaks changes whenever CardLag may
	// have jumped. The Loop uses them to check that the card follows the generator.
	CardLag time.Duration
	Breaks  uint64
	// CardLagError is CardLag's standard deviation, if that is known.
	CardLagError time.Duration

	// Move is how much later than now the card is meant to play in the end; negative for earlier. The Loop moves
	// its set point there without losing its lock, and says in each Decision how far.
	Move time.Duration
	// Response is the time constant with which the card follows the generator, if that is known.
	Response time.Duration
}

// Decision is a Loop's answer.
type Decision struct {
	State State
	Fault Fault
	// Nudge says that the generator is to be set to Setting.
	Nudge   bool
	Setting Hertz
	// Adopt says that the present offset is from now on the intended one, and so counts as zero.
	Adopt bool
	// Bound is the largest error that the offset may have while the state is Locked.
	Bound time.Duration
	// Mean is the long-term mean of the frequency needed, or the starting one before any lock.
	Mean Hertz
	// Moved is how much of the Observation's Move has just been made. From now on the Offset is to count
	// from there.
	Moved time.Duration
}

const (
	// meanMemory is the time constant of the long-term mean, in seconds.
	meanMemory = 60
	// lockDwell is how long the offset must have held steady before the state is Locked.
	lockDwell = time.Second
	// rangeDwell is how long the need must lie outside the range before that is a fault.
	rangeDwell = 5 * time.Second
	// steadyShare is the share of a step within which the drift counts as none.
	steadyShare = 0.6
	// The rate must be known to strictest times the drift that a lock allows. That eases by one every easeOver
	// seconds, up to loosest.
	strictest, easeOver, loosest = 0.5, 20, 3
	// A lock is kept up to so many times the offset and the drift that it takes to gain one.
	offsetHysteresis, driftHysteresis = 3, 4
	// boundSigmas is how many standard deviations the bound allows for.
	boundSigmas = 3
)

// Loop is a servo with its lock states. It is not safe for concurrent use.
type Loop struct {
	config      Config
	actuator    actuator
	largestStep PPM
	sourceCheck sourceCheck

	ramp ramp

	state                     State
	followed                  Hertz // the setting, as far as the card has followed it
	last                      time.Duration
	started                   bool
	holding                   bool // the offset is steered, not only its rate
	mean                      Hertz
	lockedFor                 float64       // seconds
	known, steady, outOfRange time.Duration // how long each has been so
}

// NewLoop returns a Loop in the state Waiting.
func NewLoop(c Config) *Loop {
	a := newActuator(c)
	return &Loop{config: c, actuator: a, ramp: newRamp(c, a), largestStep: a.ppm(a.largestStep), state: Waiting, holding: c.Absolute || c.Servo == Track}
}

// Update takes in an observation. Call it at least as often as the generator is to be nudged.
func (l *Loop) Update(now time.Duration, o Observation) Decision {
	// No figure that is not a number may reach the state.
	if !finite(o.Needed) || !finite(o.NeededError) || !finite(o.Setting) {
		o.Known = false
	}
	if !finite(o.Setting) {
		o.Setting, o.Busy = cmp.Or(l.followed, l.config.Nominal), true
	}
	if !l.started {
		l.started, l.last, l.mean, l.followed, l.actuator.nudged = true, now, o.Setting, o.Setting, now
	}
	elapsed := now - l.last
	l.last = now
	if o.Response > 0 {
		l.followed += (l.followed - o.Setting) * Hertz(math.Expm1(-max(elapsed, 0).Seconds()/o.Response.Seconds()))
	} else {
		l.followed = o.Setting
	}

	d := Decision{Fault: l.diagnose(now, elapsed, o)}
	if l.adopts(o) && d.Fault == NoFault {
		d.Adopt, l.holding, o.Offset = true, true, 0
	}
	needed := o.Needed
	d.Moved = l.move(elapsed, o, d.Fault)
	o.Needed = needed.Shift(-l.ramp.speed)
	l.state = l.judge(elapsed, o, d.Fault)
	if l.state == Locked {
		l.lockedFor += elapsed.Seconds()
		// An exponential mean whose time constant is half the time in lock, up to meanMemory.
		l.mean += (needed - l.mean) * Hertz(min(elapsed.Seconds()/min(l.lockedFor/2+1e-9, meanMemory), 1))
	}
	const unseen = 2 * time.Microsecond // what changes between two observations
	d.State, d.Mean, d.Bound = l.state, l.mean, o.Offset.Abs()+boundSigmas*o.OffsetError+unseen

	if l.config.Servo != Watch && !o.Broken {
		d.Setting, d.Nudge = l.steer(now, elapsed, o, d.Fault)
	}
	return d
}

func finite[T ~float64](x T) bool { return math.Abs(float64(x)) <= math.MaxFloat64 }

// move advances the set point, no faster than leaves the generator two steps short of the end of its range.
func (l *Loop) move(elapsed time.Duration, o Observation, fault Fault) time.Duration {
	if !o.Heard || fault != NoFault {
		l.ramp.speed = 0
	}
	if !o.Heard || !o.Known || fault != NoFault || (l.state != Locked && l.ramp.speed == 0) {
		return 0
	}
	need, room := o.Needed.From(l.config.Nominal), l.config.Range-2*l.largestStep
	return l.ramp.advance(o.Move, elapsed, -min(max(room-need, 0), topSpeed), min(max(room+need, 0), topSpeed))
}

func (l *Loop) diagnose(now, elapsed time.Duration, o Observation) Fault {
	c := l.config
	if o.Broken {
		l.sourceCheck, l.outOfRange = sourceCheck{}, 0
		return GeneratorBroken
	}
	if c.Servo != Watch && !c.Obeys && l.sourceCheck.ignored(now, elapsed, l.followed.From(c.Nominal), o) {
		l.outOfRange = 0
		return Ignored
	}
	need := math.Abs(float64(o.Needed.From(c.Nominal)))
	// At the end of the range the card has shown that it follows, or it would have been caught.
	pinned := c.Servo == Watch || math.Abs(float64(o.Setting.From(c.Nominal)))+float64(l.largestStep) > float64(c.Range)
	switch {
	case !o.Heard || !o.Known || c.Range == 0 || need < float64(c.Range):
		l.outOfRange = 0
	case pinned && need-2*float64(o.NeededError) > float64(c.Range):
		l.outOfRange += elapsed
	}
	if l.outOfRange >= rangeDwell {
		return OutOfRange
	}
	return NoFault
}

// adopts reports whether the offset has just stopped moving, at a value that is to be kept.
func (l *Loop) adopts(o Observation) bool {
	if !o.Heard || !o.Known || l.config.Absolute || l.config.Tolerance > 0 {
		return false
	}
	drift := math.Abs(float64(o.Setting.From(o.Needed)))
	if l.config.Servo == Watch {
		const still = 0.5
		return l.state != Locked && drift < still && o.NeededError < still
	}
	return !l.holding && drift <= steadyShare*float64(l.largestStep) && o.NeededError < l.largestStep*max(l.ease(), 1)/2
}

func (l *Loop) judge(elapsed time.Duration, o Observation, fault Fault) State {
	switch {
	case fault != NoFault:
		l.steady = 0
		return Faulty
	case !o.Heard:
		l.steady = 0
		if l.state == Waiting {
			return Waiting
		}
		return Holdover
	}
	window, drift := l.window(o)
	// On a path that never lets the rate be well known, the demand eases, and the bound tells the rest.
	if o.Known {
		l.known += elapsed
	}
	rateError := drift * l.ease()
	if l.state == Locked {
		window, drift, rateError = offsetHysteresis*window, driftHysteresis*drift, driftHysteresis*drift
		if l.config.Servo == Track { // its own answer to an offset within the window is no loss of lock
			drift += l.actuator.approach(window)
		}
	}
	if !o.Known || o.Offset.Abs() > window || o.NeededError > rateError || math.Abs(float64(o.Setting.From(o.Needed))) > float64(drift) ||
		(!l.holding && l.config.Tolerance == 0) {
		l.steady = 0
		return Acquiring
	}
	l.steady += elapsed
	if l.steady < lockDwell {
		return Acquiring
	}
	return Locked
}

// ease returns the factor by which the demand on the rate's error has eased.
func (l *Loop) ease() PPM { return PPM(min(max(l.known.Seconds()/easeOver, strictest), loosest)) }

// window returns the offset and the drift within which the card counts as locked.
func (l *Loop) window(o Observation) (time.Duration, PPM) {
	const frame, calm = 21 * time.Microsecond, 4
	switch c := l.config; {
	case c.Tolerance > 0:
		return c.Tolerance, PPM(math.Inf(1))
	case c.Servo == Watch:
		return frame + o.OffsetError, calm / 4
	}
	resolution := l.actuator.ppm(l.actuator.resolution)
	ripple := time.Duration(float64(l.actuator.interval) * float64(resolution) * 1e-6)
	return frame + ripple + min(o.OffsetError, 10*frame), calm + resolution
}

// steer aims for the needed frequency less the speed of approach, or in holdover for the mean.
func (l *Loop) steer(now, elapsed time.Duration, o Observation, fault Fault) (Hertz, bool) {
	want, dither := l.mean, true
	switch {
	case fault == Ignored:
		want, dither = l.mean.Shift(l.sourceCheck.probe(now, l.actuator)), false
	case o.Heard && o.Known:
		want, dither = o.Needed, l.config.Servo == Track
		if l.holding {
			// A Smith predictor: a card that follows slowly gathers Response × its present drift, whatever is set now.
			coming := time.Duration(float64(o.Response) * float64(l.followed.From(o.Needed)) * 1e-6)
			want = want.Shift(-l.actuator.approach(o.Offset + coming))
		}
	case l.lockedFor == 0:
		return 0, false // there is no mean yet, and the setting is the best guess
	}
	return l.actuator.nudge(now, elapsed, o, want, dither)
}
