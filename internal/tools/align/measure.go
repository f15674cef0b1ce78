package align

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"clocklink/internal/system/setting"
	"clocklink/internal/tools/synctrack"
	"clocklink/wordclock"
)

// A channel reads one channel of a recording.
type channel struct {
	file   audioFile
	index  int // from 0
	frames []float32
	err    error // the first failure, after which everything reads as silence
}

// read fills dst from a frame on, with silence outside the recording.
func (c *channel) read(dst []float32, frame int64) {
	const chunk = 4096
	width := c.file.Format().Channels
	for len(dst) > 0 && c.err == nil {
		n := min(chunk, len(dst))
		c.frames = slices.Grow(c.frames[:0], n*width)[:n*width]
		c.err = c.file.ReadFloat32(c.frames, frame)
		for i := range dst[:n] {
			dst[i] = c.frames[i*width+c.index]
		}
		dst, frame = dst[n:], frame+int64(n)
	}
	clear(dst)
}

// stretch returns count samples from a frame on.
func (c *channel) stretch(frame, count int64) []float64 {
	narrow, wide := make([]float32, count), make([]float64, count)
	c.read(narrow, frame)
	for i, v := range narrow {
		wide[i] = float64(v)
	}
	return wide
}

// measure times a recording by its sync channel.
func (r *recording) measure(ctx context.Context, progress func(done float64)) error {
	channels, frames, number := r.take.channels(), r.take.frames(), r.SyncChannel
	if err := synctrack.CheckRate(r.NominalRate); err != nil {
		return err
	}
	if number > channels {
		return fmt.Errorf("there is no channel %d, the file has %d: %s", number, channels, r.advice(ctx))
	}
	rate := float64(r.NominalRate)
	f := follower{
		ch: r.take.channel(number - 1), rate: rate, frames: frames,
		progress: func(frame float64) { progress(frame / float64(frames)) },
	}
	if err := f.follow(ctx); err != nil {
		return err
	}
	if len(f.marks) == 0 && f.foreign != 0 {
		return fmt.Errorf("the sync track has format version %d and this program reads version %d: use the clockctl that made it",
			f.foreign, synctrack.Version)
	}
	if len(f.marks) == 0 {
		return fmt.Errorf("no sync signal on channel %d: %s", number, r.advice(ctx))
	}
	first, last := f.marks[0], f.marks[len(f.marks)-1]
	r.trackRate, r.Gaps = f.track.Rate, gapsIn(f.marks, rate)

	refined := refineByPhase(f.marks)
	scaleVariances(f.marks, rate)
	marks := dropNearSteps(f.marks)
	if len(marks) < 2 {
		return errors.New("the sync signal is too broken to time the file: check the link and the recorder")
	}
	if refined {
		var weights float64
		for _, m := range marks {
			weights += 1 / float64(m.variance)
		}
		r.linkVariance = phaseGain * (1 / weights) // that of the envelopes' weighted mean
	}
	r.curve, r.Slips = fitWithSlips(marks, f.ch, f.track, rate)

	// The span reaches the file's end where no further block could have been marked.
	const reach = 1.6 * blockSeconds
	r.place()
	if first.frame > reach*rate {
		r.From = first.time - blockSeconds/2
	}
	if float64(frames)-last.frame > reach*rate {
		r.To = last.time + blockSeconds/2
	}
	r.From = max(r.From, 0)
	r.grade()
	r.curve.thin()
	return f.ch.err
}

func gapsIn(marks []mark, rate float64) (gaps []Span) {
	for i := 1; i < len(marks); i++ {
		// One missing block is what a slip costs.
		if a, b := marks[i-1], marks[i]; min((b.frame-a.frame)/rate, b.time-a.time) > 2.5*blockSeconds {
			gaps = append(gaps, Span{a.time + blockSeconds/2, b.time - blockSeconds/2})
		}
	}
	return gaps
}

// place fills in what the curve says of the file's rate and its place on the track.
func (r *recording) place() {
	first, last := r.curve.knots[0], r.curve.knots[len(r.curve.knots)-1]
	frames := r.take.frames()
	for _, s := range r.Slips {
		frames += s.Lost
	}
	r.Offset = first.timeAt(0)
	r.Whole = Span{r.Offset, last.timeAt(float64(frames))}
	r.Span = r.Whole
	r.Rate = wordclock.Hertz((last.frame - first.frame) / (last.time - first.time))

	nominal := wordclock.Hertz(r.NominalRate)
	r.PPM = r.Rate.From(nominal)
	r.LowestPPM, r.HighestPPM = r.PPM, r.PPM
	for _, k := range r.curve.knots {
		ppm := wordclock.Hertz(k.rate).From(nominal)
		r.LowestPPM, r.HighestPPM = min(r.LowestPPM, ppm), max(r.HighestPPM, ppm)
	}
}

// grade fills in how well the span is timed.
func (r *recording) grade() {
	const tolerance = 0.1 // frames
	var sum, count, worst float64
	for time := r.From; time <= r.To; time += blockSeconds {
		sigma := math.Hypot(r.curve.sigmaAt(time), math.Sqrt(r.linkVariance))
		sum, count, worst = sum+math.Erf(tolerance/sigma/math.Sqrt2), count+1, max(worst, sigma)
	}
	// Around a slip whose place is unknown, some of the audio is off by the whole slip.
	for _, s := range r.Slips {
		sum -= 2 * float64(s.Within) / float64(r.NominalRate) / blockSeconds
	}
	confidence := max(0, sum/count)
	r.Confidence, r.Uncertainty = &confidence, &worst
}

// advice looks for the track on every other channel, and says what to do about it.
func (r *recording) advice(ctx context.Context) string {
	const mostTries = 24 // a channel, spread over the file
	rate := float64(r.NominalRate)
	room := float64(r.take.frames()) - searchSeconds*rate
	tries := min(mostTries, int(max(0, room)/rate)+1)
	finder := newFinder(rate)
	var found []string
	for index := range r.take.channels() {
		ch := r.take.channel(index)
		for try := 0; try < tries && index != r.SyncChannel-1 && ctx.Err() == nil; try++ {
			if _, _, ok := finder.find(ch, int64(max(0, room)*(float64(try)+0.5)/float64(tries))); ok {
				found = append(found, strconv.Itoa(index+1))
				break
			}
		}
	}
	switch {
	case len(found) > 0:
		return fmt.Sprintf("channel %s has one, so use %v %s", strings.Join(found, " and channel "), setting.SyncChannel, found[0])
	case room < 0:
		return fmt.Sprintf("the file is too short to hold one, which takes %.1f s", searchSeconds)
	}
	return "found none on another channel either, so give the file's rate and start with " + setting.NoSync.String() +
		", or, if another file of the same take has the track, put the take's files in a folder and name that"
}
