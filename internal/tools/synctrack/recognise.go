package synctrack

import (
	"context"
	"math"
	"os"

	"clocklink/internal/audio/wav"
)

// isTrack reports whether a file holds the track from start on, at any level, and nothing else. Every
// sample is compared, since a recording of the track is much like it and cannot be made again.
func isTrack(ctx context.Context, path string, start float64) bool {
	const (
		step      = 1.0 / (1 << 15)
		tolerance = 1.25 * step // rounding, clipping at full scale, and the error of the fitted gain
		header    = 128         // bytes; more would be somebody's metadata
	)
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	r, err := wav.Open(path)
	if err != nil {
		return false
	}
	defer r.Close()
	rate := r.Format().Rate
	if r.Format() != (wav.Format{Rate: rate, Channels: 1, Bits: 16}) || r.Frames() == 0 || info.Size() > 2*r.Frames()+header {
		return false
	}
	s, err := Excerpt{Start: start, Seconds: float64(r.Frames()) / float64(rate)}.source(rate)
	if err != nil {
		return false
	}
	var gain float64
	buffer := make([]float32, len(s.samples))
	for at := int64(0); s.frame < s.end; {
		want := s.next(len(buffer))
		got := buffer[:len(want)]
		if ctx.Err() != nil || r.ReadFloat32(got, at) != nil {
			return false
		}
		if at == 0 {
			gain = fitGain(got, want)
		}
		for i := range want {
			if math.Abs(float64(got[i])-gain*want[i]) > tolerance {
				return false
			}
		}
		at += int64(len(want))
	}
	return gain > 8*step // silence fits with a gain of zero
}

// fitGain is the least-squares gain from want to got: Σ got·want / Σ want².
func fitGain(got []float32, want []float64) float64 {
	var product, energy float64
	for i, w := range want {
		product += float64(got[i]) * w
		energy += w * w
	}
	return product / energy
}
