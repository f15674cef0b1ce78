package calibrate

import (
	"context"
	"encoding/json"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/system/hostclock"
)

// A fakeCard runs 50 ppm fast until its life is over.
type fakeCard struct {
	life       time.Duration
	stop, done chan struct{}
}

func (f *fakeCard) open(c device.Config, callback device.Callback) (device.Stream, error) {
	f.stop, f.done = make(chan struct{}), make(chan struct{})
	go func() {
		defer close(f.done)
		start := time.Now()
		for frame := 0; time.Since(start) < f.life; frame += c.Block {
			at := seconds(float64(frame) / (nominal * (1 + 50e-6)))
			select {
			case <-f.stop:
				return
			case <-time.After(at - time.Since(start)):
			}
			tick := device.Tick{Captured: at, Converter: true}
			if c.Outputs > 0 {
				tick.Captured, tick.Played = 0, at
			}
			callback(nil, nil, tick)
		}
	}()
	return f, nil
}

func (*fakeCard) Info() device.Info { return device.Info{Name: "fake"} }

func (*fakeCard) Err() error { return nil }

func (f *fakeCard) Close() error {
	close(f.stop)
	<-f.done
	return nil
}

func options(life time.Duration, d hostclock.Discipline) Options {
	return Options{
		Open: (&fakeCard{life: life}).open, Card: device.Config{Rate: nominal, Block: block}, Seconds: 20,
		Discipline: func() hostclock.Discipline { return d }, Progress: func(Result) {},
	}
}

func TestRunTellsTheCardAndTheSystemClockApart(t *testing.T) {
	for want, d := range map[string]hostclock.Discipline{
		"does not tell":    {},
		"not synchronised": {Known: true},
		"maximum error":    {Known: true, Synchronised: true, MaxError: time.Millisecond},
	} {
		synctest.Test(t, func(t *testing.T) {
			var lines int
			o := options(time.Hour, d)
			o.Playback, o.Seconds, o.Progress = d.Known, 20.2, func(Result) { lines++ }
			r, err := Run(t.Context(), o)
			if err != nil || math.Abs(float64(r.PPM)-50) > 0.001 || r.BoundPPM > 0.1 || lines < 10 {
				t.Fatalf("got %+v, %v after %d lines of progress", r, err, lines)
			}
			if !strings.Contains(r.Text(), want) || !strings.Contains(r.Text(), "48002.4000") {
				t.Errorf("want %q and the rate in\n%s", want, r.Text())
			}
			if s := r.SystemClock; d.Synchronised && math.Abs(float64(*s.BoundPPM)*r.Seconds-2000) > 1e-6 {
				t.Errorf("1 ms at either end of %g s gave %g ppm", r.Seconds, *s.BoundPPM)
			}
			var text strings.Builder
			var back Result
			if err := json.NewEncoder(&text).Encode(r); err != nil || json.Unmarshal([]byte(text.String()), &back) != nil || back.Rate != r.Rate {
				t.Errorf("got %v and %s", err, &text)
			}
		})
	}
}

func TestRunEndsEarly(t *testing.T) {
	for _, c := range []struct {
		life, interrupt time.Duration
		seconds         float64
		want            string
	}{
		{time.Hour, 10 * time.Second, 20, ""},
		{time.Hour, time.Second, 20, "measure for longer"},
		{8 * time.Second, time.Hour, 20, "has stopped"},
		{time.Hour, time.Hour, 1, "use 5 to"},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), c.interrupt)
			defer cancel()
			o := options(c.life, hostclock.Discipline{})
			o.Seconds = c.seconds
			r, err := Run(ctx, o)
			if c.want == "" && (err != nil || math.Abs(r.Seconds-10) > 1) || c.want != "" && (err == nil || !strings.Contains(err.Error(), c.want)) {
				t.Errorf("%+v gave %+v, %v", c, r, err)
			}
		})
	}
}
