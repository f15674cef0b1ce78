package align

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"clocklink/internal/tools/synctrack"
)

// A Slip is a place where a recorder lost frames, or wrote some too many.
type Slip struct {
	Frame int64   `json:"frame"` // of the input, from 0
	Time  float64 `json:"track_s"`
	Lost  int64   `json:"lost"` // negative for frames too many
	// Within is how many frames to either side of Frame the slip may lie, where the sync signal
	// was missing around it.
	Within int64 `json:"within"`
}

// fitWithSlips returns the curve through marks and the slips that it reveals. The curve counts
// frames as if none had been lost, so it is continuous.
func fitWithSlips(marks []mark, ch *channel, track synctrack.Track, rate float64) (*curve, []Slip) {
	// A rate may change unseen within a gap, by more than its wander elsewhere suggests.
	const sigmas, unseenSkew = 4, 1e-6
	for i := 1; i < len(marks); i++ {
		marks[i].jump = !adjoin(marks[i-1], marks[i])
	}
	c := curve{knots: make([]knot, len(marks))}
	c.fit(marks, rate)
	for i := 1; i < len(marks); i++ {
		if frames, sigma := c.stepAt(i); math.Abs(frames) < max(0.5, sigmas*sigma, unseenSkew*rate*(marks[i].time-marks[i-1].time)) {
			marks[i].jump = false
		}
	}
	c.fit(marks, rate)

	var slips []Slip
	var lost, earliest int64
	for i := 1; i < len(c.knots); i++ {
		c.knots[i].frame += float64(lost)
		if !marks[i].jump {
			continue
		}
		frames, _ := c.stepAt(i)
		before, after := c.knots[i-1].fix, c.knots[i].fix
		before.frame -= float64(lost)
		after.frame -= float64(lost)
		if s := locate(ch, track, before, after, -int64(math.Round(frames))); s.Lost != 0 {
			s.Frame = max(s.Frame, earliest)
			s.Time = before.timeAt(float64(s.Frame))
			slips, lost, earliest = append(slips, s), lost+s.Lost, s.Frame-min(s.Lost, 0)
			c.knots[i].frame += float64(s.Lost)
		}
	}
	return &c, slips
}

// locate finds the frame at which a recording stops following one fix and takes up another.
func locate(ch *channel, track synctrack.Track, before, after fix, lost int64) Slip {
	const longest = 8 * blockSeconds // of a stretch that is searched frame by frame
	from, to := int64(before.frame), int64(after.frame)
	if margin := int64(blockSeconds / 2 * before.rate); after.frame-before.frame < longest*before.rate {
		start := from - margin
		heard := ch.stretch(start, to+margin-start)
		old := explained(heard, track, before, start, 0, int(margin))
		fresh := explained(heard, track, after, start, len(heard)-int(margin), len(heard))
		// The old timing holds until its gain stops growing, and the new from where its gain starts to.
		end, begin := floats.MaxIdx(old), floats.MinIdx(fresh)
		if begin <= end {
			// Both fit in between, as after a small slip: find where one overtakes the other.
			floats.Sub(old, fresh)
			end = begin + floats.MaxIdx(old[begin:end+1])
			begin = end
		}
		from, to = start+int64(end)+1, start+int64(begin)+1
	}
	extra := max(0, -lost)
	return Slip{Frame: (from + to - extra) / 2, Lost: lost, Within: max(0, to-from-extra) / 2}
}

// explained returns the running sum of the energy of heard that the track accounts for when it is
// timed by f. The link's gain and phase come from heard[from:to], where that timing is sure.
func explained(heard []float64, track synctrack.Track, f fix, start int64, from, to int) []float64 {
	model := make([]float64, len(heard))
	part := func(gain complex128) float64 {
		sure := model[from:to]
		track.Render(sure, f.timeAt(float64(start)+float64(from)), 1/f.rate, gain)
		return floats.Dot(sure, heard[from:to]) / floats.Dot(sure, sure)
	}
	track.Render(model, f.timeAt(float64(start)), 1/f.rate, complex(part(1), part(1i)))
	for i, v := range model {
		model[i] = v * (2*heard[i] - v)
	}
	return floats.CumSum(model, model)
}
