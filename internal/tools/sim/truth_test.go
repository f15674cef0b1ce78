package sim

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"clocklink/internal/receiver"
)

// troubled draws a scenario with four faults between 20 and 80 s, and a calm end.
func troubled(seed uint64) Scenario {
	r, s := rand.New(rand.NewPCG(seed, 99)), Standard()
	s.Seed, s.Seconds, s.Settle = seed, 130, 120
	s.Network, s.OneWay = []string{"lan", "dsl", "dsl"}[r.IntN(3)], r.IntN(4) == 0
	s.Loss, s.Shuffle = 0.01*float64(r.IntN(2)), 0.02*float64(r.IntN(2))
	switch r.IntN(5) {
	case 0:
		s.Steering.Servo, s.Seconds, s.Settle = receiver.Step, 220, 210
	case 1:
		s.Delay, s.Linked = 300*time.Millisecond, !s.OneWay
	case 2:
		s.Buffer = 0
	}
	kinds := []Kind{Outage, Hold, FreezeSlave, FreezeMaster, RestartMaster, CardGone, DeadGenerator, Reroute}
	for range 4 {
		f := Fault{Kind: kinds[r.IntN(len(kinds))], At: 20 + 60*r.Float64(), Size: 0.1 + 4*r.Float64()}
		if f.Kind == Reroute {
			f.Size = r.Float64() * 40
		}
		s.Faults = append(s.Faults, f)
	}
	return s
}

func (w *world) within(seconds float64, kinds ...Kind) bool {
	return slices.ContainsFunc(w.Faults, func(f Fault) bool {
		return (len(kinds) == 0 || slices.Contains(kinds, f.Kind)) && w.now >= f.At && w.now < f.End()+seconds
	})
}

// untruth returns what the newest status says that is not so.
func (w *world) untruth() string {
	j, s := &w.judge, &w.judge.snapshot
	m, quiet := j.moments[len(j.moments)-1], w.now-j.lastSound
	silent := j.frames - j.sounded
	switch {
	case w.within(0.2, FreezeSlave): // a program that is stopped says nothing new
	case j.wrong > 0 || (j.sounded > 0 && (s.Exact == nil || !*s.Exact)):
		return fmt.Sprintf("exact is %v, with %d wrong samples", s.Exact, j.wrong)
	case s.Sounding && quiet > 0.35, !s.Sounding && quiet < 0.2 && j.sounded > 0:
		return fmt.Sprintf("sounding is %v, %.2f s after the last sound", s.Sounding, quiet)
	case s.State == "locked" && (!s.Sounding || w.faults.during(DeadGenerator, w.now)):
		return "locked, with no sound or no generator"
	case s.State == "locked" && s.Clock.MovingSeconds == 0 && math.Abs(m.Frequency) > 40:
		return fmt.Sprintf("locked, and %.0f ppm off", m.Frequency)
	case s.State != "fault" && w.faults.during(DeadGenerator, w.now):
		return "a dead generator is no fault"
	case !s.Sounding && (s.LatencySeconds != nil || (s.State == "holdover" && s.Clock.Measured)):
		return "old figures pass for fresh ones"
	case s.LatencySeconds != nil && s.Latency.Whole && !w.within(3) && math.Abs(*s.LatencySeconds-m.Latency) > 200e-6 && !w.justMoved():
		return fmt.Sprintf("the latency is given as %.5f s, and is %.5f", *s.LatencySeconds, m.Latency)
	case s.Sounding && quiet < 0.05 && math.Abs(float64(int64(s.Playback.SilentFrames)-silent)) > 100*float64(j.xruns)+math.Ceil(w.Loss)*2*float64(w.Block):
		// The truth counts from the first sound, and the status from a lost packet before it.
		return fmt.Sprintf("%d silent frames are counted, of %d", s.Playback.SilentFrames, silent)
	case s.Card.Xruns > j.xruns || (s.Card.Xruns < j.xruns && !w.within(1)):
		return fmt.Sprintf("%d xruns are counted, of %d", s.Card.Xruns, j.xruns)
	// A packet that over a second of others overtake counts as lost too, and so does a gap of the master's beside a loss.
	case s.Playback.Lost > j.dropped && (w.Shuffle == 0 || !w.has(Hold)) && (j.dropped == 0 || !w.has(FreezeMaster)):
		return fmt.Sprintf("%d packets count as lost, of %d", s.Playback.Lost, j.dropped)
	case int64(s.Playback.Late)*int64(w.Block) > 2*(silent+int64(w.Block)) && s.Playback.Resyncs == 0 && !w.within(1):
		return fmt.Sprintf("%d packets count as late, and %d frames were silent", s.Playback.Late, silent)
	}
	return ""
}

func (w *world) has(kind Kind) bool {
	return slices.ContainsFunc(w.Faults, func(f Fault) bool { return f.Kind == kind })
}

// justMoved reports whether a resync has come between the truth and the status, which is a tick older.
func (w *world) justMoved() bool {
	last := w.judge.moments[max(len(w.judge.moments)-4, 0):]
	return !(math.Abs(last[0].Latency-last[len(last)-1].Latency) < 100e-6)
}

func TestTheStatusIsTrueAtEveryTickWhateverGoesWrong(t *testing.T) {
	for seed := range uint64(*seeds) {
		seed += *firstSeed
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			w, err := newWorld(troubled(seed))
			if err != nil {
				t.Fatal(err)
			}
			for w.now < w.Seconds {
				for ticks := len(w.judge.moments); len(w.judge.moments) == ticks; {
					w.step()
				}
				if untruth := w.untruth(); untruth != "" {
					t.Fatalf("at %.2f s, %s (%s %s)\n%+v", w.now, untruth, w.judge.snapshot.State, w.judge.snapshot.Fault, w.Scenario)
				}
			}
			r := w.judge.result()
			r.Moments = nil
			// A packet is given up 1.4 s after its time, and a stream's last ones never are.
			missed := float64(r.Dropped) - float64(r.Lost)
			if r.State != "locked" || r.InBoundPct < 97 || r.Slips > 0 || r.SoundPct < 100-300*w.Loss || (missed > 1000*w.Loss && !w.has(RestartMaster)) {
				t.Errorf("%+v\n%+v", r, w.Scenario)
			}
		})
	}
}

var (
	seeds     = flag.Int("seeds", 24, "how many scenarios are drawn")
	firstSeed = flag.Uint64("first-seed", 1, "the seed of the first")
)
