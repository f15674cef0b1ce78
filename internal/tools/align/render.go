package align

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"clocklink/internal/audio/wav"
	"clocklink/internal/dsp/resample"
)

// render writes the report's span of one of the recording's files, on the track's clock.
func (r *recording) render(ctx context.Context, dst io.WriteSeeker, src part, report *Report, progress func(done float64)) error {
	// The curve is followed in straight steps. At a drift of 1 ppm a second, 50 ms errs by 0.3 ns.
	const stepsPerSecond, mostFrames = 20, 4096
	format := src.Format()
	resampler, err := resample.New(format.Channels, format.Rate, report.Rate)
	if err != nil {
		return err
	}
	format.Rate = report.Rate
	w, err := wav.NewWriter(dst, format)
	if err != nil {
		return err
	}
	rate, step := float64(report.Rate), min(report.Rate/stepsPerSecond, mostFrames)
	first := math.Round(report.From * rate)
	var in []float32
	buffer := make([]float32, step*format.Channels)
	for done := int64(0); done < report.Frames; done += int64(step) {
		if err := ctx.Err(); err != nil {
			return err
		}
		progress(float64(done) / float64(report.Frames))
		frames := int(min(int64(step), report.Frames-done))
		from := r.curve.frameAt((first + float64(done)) / rate)
		ratio := (r.curve.frameAt((first+float64(done)+float64(step))/rate) - from) / float64(step)
		at := resample.At(from)
		start, count := resampler.Span(at, ratio, frames)
		in = slices.Grow(in[:0], count*format.Channels)[:count*format.Channels]
		if err := r.readMended(in, src, start); err != nil {
			return fmt.Errorf("%s: %w", src.path, err)
		}
		out := buffer[:frames*format.Channels]
		resampler.Process(out, in, start, at, ratio)
		for _, v := range out {
			if v*v > 1 && !format.Float {
				r.Clipped++ // a signal can pass full scale between its samples
			}
		}
		if err := w.WriteFloat32(out); err != nil {
			return err
		}
	}
	return w.Close()
}

// readMended reads frames as the curve counts them: with silence where some were lost, and
// without those that were too many.
func (r *recording) readMended(dst []float32, src audioFile, at int64) error {
	width := int64(src.Format().Channels)
	// upTo cuts off the part of dst that lies before a frame.
	upTo := func(end int64) []float32 {
		frames := min(max(end-at, 0), int64(len(dst))/width)
		piece := dst[:frames*width]
		dst, at = dst[len(piece):], at+frames
		return piece
	}
	var lost int64
	for _, s := range r.Slips {
		from := at - lost
		if piece := upTo(s.Frame + lost); len(piece) > 0 {
			if err := src.ReadFloat32(piece, from); err != nil {
				return err
			}
		}
		lost += s.Lost
		clear(upTo(s.Frame + lost))
	}
	return src.ReadFloat32(dst, at-lost)
}
