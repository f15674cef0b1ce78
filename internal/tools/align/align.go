// Package align puts recordings from unsynchronised devices on one clock, by the sync track that
// each holds on a channel. The method is that of Lienhart, Kozintsev and Wehr, "Universal
// Synchronization Scheme for Distributed Audio-Video Capture on Heterogeneous Computing Platforms".
//
// A file is read twice. The first pass finds the track (finder), times it four times a second
// (correlator, follower) and fits a curve from track time to frames (curve). The second resamples along
// that curve.
package align

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"clocklink/internal/system/atomicfile"
	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// A recording is a take and what is known of its timing.
type recording struct {
	File
	stated    *stated // nil with a sync channel
	take      take
	curve     *curve
	trackRate int // zero without a sync channel
	// linkVariance is that of an error which all the curve's knots share.
	linkVariance float64
}

// Run times the files and, unless it is a dry run, writes them: all of them or none.
func Run(ctx context.Context, o Options) (*Report, error) {
	report, err := run(ctx, o)
	if err != nil && ctx.Err() != nil {
		return nil, errors.New("interrupted: nothing was written")
	}
	return report, err
}

func run(ctx context.Context, o Options) (*Report, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	takes, err := openTakes(o.Files, o.timedAlone)
	for _, t := range takes {
		defer t.close()
	}
	if err != nil {
		return nil, err
	}
	recordings, err := o.recordings(takes)
	if err != nil {
		return nil, err
	}
	for _, r := range recordings {
		if err := r.time(ctx, o); err != nil {
			return nil, fmt.Errorf("%s: %w", r.Path, err)
		}
	}
	report, err := plan(recordings, o)
	if err == nil && !o.DryRun {
		err = write(ctx, recordings, report, o)
	}
	if err != nil {
		return nil, err
	}
	for _, r := range recordings {
		report.Files = append(report.Files, r.File)
	}
	return report, nil
}

// time gives the recording its curve.
func (r *recording) time(ctx context.Context, o Options) error {
	if r.stated == nil {
		return r.measure(ctx, o.progress("measuring", r.Path))
	}
	const furthest wordclock.PPM = 5000
	nominal := wordclock.Hertz(r.NominalRate)
	if math.Abs(float64(r.stated.rate.From(nominal))) > float64(furthest) {
		return fmt.Errorf("%v gives %g Hz for a file of %d Hz: give its true rate, as clockctl calibrate prints it",
			setting.NoSync, r.stated.rate, r.NominalRate)
	}
	// A second of a fast track is short, and holds fewer of the file's frames.
	start := fix{time: r.stated.start, rate: float64(r.stated.rate) / (1 + float64(o.TrackPPM)*1e-6)}
	r.curve = &curve{knots: []knot{{fix: start}, {fix: fix{start.time + 1, start.rate, start.rate}}}}
	r.place()
	return nil
}

// plan chooses the rate and the span of the outputs.
func plan(recordings []*recording, o Options) (*Report, error) {
	report := &Report{Version: reportVersion}
	latest := slices.MaxFunc(recordings, func(a, b *recording) int { return cmp.Compare(a.From, b.From) })
	earliest := slices.MinFunc(recordings, func(a, b *recording) int { return cmp.Compare(a.To, b.To) })
	var synced *recording
	for _, r := range recordings {
		if r.trackRate == 0 {
			continue
		}
		if synced != nil && synced.trackRate != r.trackRate {
			return nil, fmt.Errorf("%s holds a sync track made at %d Hz and %s one made at %d Hz: align only files of one session together",
				synced.Path, synced.trackRate, r.Path, r.trackRate)
		}
		synced, report.TrackRate = r, r.trackRate
	}
	report.Rate = cmp.Or(o.Rate, report.TrackRate, recordings[0].NominalRate)
	report.Warnings = rateWarnings(recordings, report.Rate)

	rate := float64(report.Rate)
	first, end := math.Ceil(latest.From*rate), math.Floor(earliest.To*rate)
	if o.From != nil {
		first = math.Round(*o.From * rate)
	}
	if o.To != nil {
		end = math.Round(*o.To * rate)
	}
	report.Span, report.Frames = Span{first / rate, end / rate}, int64(end-first)
	switch {
	case report.Frames > 0:
	case o.From == nil && o.To == nil:
		return nil, fmt.Errorf("no common span: %s covers %s of the track and %s covers %s: align files that were recorded at the same time",
			earliest.Path, earliest.Span, latest.Path, latest.Span)
	default:
		return nil, fmt.Errorf("the span %s is empty: keep %v within %s", report.Span, setting.FromAndTo, Span{latest.From, earliest.To})
	}
	for _, r := range recordings {
		// Printed times are rounded, and should be good to type back in.
		const tolerance = 1e-3
		if report.From < r.Whole.From-tolerance || report.To > r.Whole.To+tolerance {
			return nil, fmt.Errorf("%s covers %s of the track, not %s: keep %v within that", r.Path, r.Whole, report.Span, setting.FromAndTo)
		}
	}
	return report, nil
}

// rateWarnings names each recording that loses treble at that rate.
func rateWarnings(recordings []*recording, rate int) (warnings []string) {
	for _, r := range recordings {
		if r.NominalRate > rate {
			warnings = append(warnings, fmt.Sprintf("%s is brought down from %d Hz to %d Hz, and loses all sound above %g kHz: give %v %[2]d to keep it",
				printable(r.Path), r.NominalRate, rate, float64(rate)/2000, setting.Rate))
		}
	}
	return warnings
}

func write(ctx context.Context, recordings []*recording, report *Report, o Options) error {
	var batch atomicfile.Batch
	defer batch.Discard()
	for _, r := range recordings {
		for i, p := range r.take.parts {
			output := filepath.Join(o.Dir, p.output)
			if err := os.MkdirAll(filepath.Dir(output), 0o777); err != nil {
				return fmt.Errorf("cannot make the output folder: %w", err)
			}
			err := batch.Write(output, func(f *os.File) error {
				return r.render(ctx, f, p, report, o.progress("writing", output))
			})
			if err != nil {
				return err
			}
			r.Output = output
			if r.Parts != nil {
				r.Output, r.Parts[i].Output = filepath.Dir(output), output
			}
		}
	}
	return batch.Commit()
}
