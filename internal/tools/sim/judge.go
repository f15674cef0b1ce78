package sim

import (
	"math"
	"slices"

	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver/playout"
	"clocklink/wordclock"
)

// cycle is how many frames the signal can tell apart: a minute and a half at 48 kHz.
const cycle = 1 << 22

// signal returns the 24-bit sample that the master hears at a frame: the frame's number, never zero.
func signal(frame int64) int32 { return int32(frame&(cycle-1)+1) << 8 }

func sign(samples []int32, frame int64) {
	for i := range samples {
		samples[i] = signal(frame + int64(i))
	}
}

// Moment is the truth at one tick, beside what the status said.
type Moment struct {
	At        float64
	Latency   float64 // NaN in silence
	Frequency float64 // ppm from what the card needs
	Bound     float64
	Moved     float64 // by which the slave says that it has changed the latency on purpose
	State     wordclock.State
}

// judge listens to the slave's card, and reads the true latency off the samples.
type judge struct {
	*world
	source  float64 // the frame, within the cycle, that a Renderer began its block at; NaN if it had none
	latency float64
	last    float64 // the last latency with sound

	sound, exact           int64 // blocks from Settle on
	dropouts, slips, wrong int
	// From the first sound on: the card's frames that have passed, those of them that sounded, and when one last did.
	firstFrame, frames, sounded int64
	lastSound                   float64
	xruns, dropped              uint64 // of the slave's card, and packets that no path carried
	firstSound                  float64
	moments                     []Moment
	snapshot                    status.Snapshot
	faultsSaid                  []string
}

// probe tells the judge where in the stream a Renderer is, which its output no longer shows.
type probe struct {
	playout.Renderer
	judge *judge
	frame [1]int32
}

func (w *probe) Render(out []int32, src playout.Source, ratio float64) {
	whole, fraction := math.Modf(w.Position())
	src.Read(w.frame[:], int64(whole))
	first := w.frame[0]
	w.Renderer.Render(out, src, ratio)
	if src.Read(w.frame[:], int64(w.Position())); first != 0 && w.frame[0] != 0 {
		w.judge.source = float64(first>>8-1) + fraction
	}
}

// count keeps the truth that the status's counters are held against.
func (j *judge) count(frame int64, out []int32, xrun bool) {
	for i, sample := range out {
		if sample == 0 {
			continue
		}
		if j.sounded == 0 {
			j.firstFrame = frame + int64(i)
		}
		j.sounded, j.lastSound = j.sounded+1, j.now
	}
	if j.sounded > 0 {
		j.frames = frame + int64(len(out)) - j.firstFrame
	}
	if xrun {
		j.xruns++
	}
}

// listen takes the block that leaves the converter from that frame of the slave's card on.
func (j *judge) listen(frame int64, out []int32) {
	source, wrong := j.source, len(out)
	if math.IsNaN(source) && (j.Method == "" || j.Method == Measure) {
		source, wrong = read(out)
		j.wrong += wrong
	}
	judged := j.now >= j.Settle
	if math.IsNaN(source) {
		if judged && !math.IsNaN(j.latency) {
			j.dropouts++
		}
		j.latency = math.NaN()
		return
	}
	heard := j.master.card.countAt(j.now)
	source += cycle * math.Floor((heard-source)/cycle)
	j.latency = j.slave.card.timeOf(float64(frame)) - j.master.card.timeOf(source)
	if j.firstSound == 0 {
		j.firstSound, j.last = j.now, j.latency
	}
	if judged {
		j.sound++
		if wrong == 0 {
			j.exact++
		}
		if math.Abs(j.latency-j.last) > 0.5/float64(j.Rate) {
			j.slips++
		}
	}
	j.last = j.latency
}

// read returns the frame that a block begins at, or NaN if it holds silence, and how many of the samples
// that sound do not count on from the first of them.
func read(out []int32) (frame float64, wrong int) {
	first := max(slices.IndexFunc(out, func(sample int32) bool { return sample != 0 }), 0)
	start := int64(out[first]>>8-1) - int64(first)
	frame = float64(start)
	for i, sample := range out {
		switch sample {
		case 0:
			frame = math.NaN()
		case signal(start + int64(i)):
		default:
			wrong++
		}
	}
	return frame, wrong
}

func (j *judge) sample() {
	s := &j.snapshot
	*s = status.Snapshot{}
	j.engine.Describe(s)
	if n := len(j.faultsSaid); s.Fault != "" && (n == 0 || j.faultsSaid[n-1] != s.Fault) {
		j.faultsSaid = append(j.faultsSaid, s.Fault)
	}
	m := Moment{At: j.now, Latency: j.latency, Bound: s.Clock.ErrorBoundSeconds, Moved: s.Clock.MovedSeconds, State: wordclock.State(s.State)}
	if j.firstSound == 0 || j.slave.card.countAt(j.now) > float64(j.slave.next) { // the card has run dry
		m.Latency = math.NaN()
	}
	m.Frequency = (s.Clock.FrequencyHz*j.SlaveCard.factor(j.now)/j.master.card.rate - 1) * 1e6
	j.moments = append(j.moments, m)
}
