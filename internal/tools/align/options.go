package align

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"clocklink/internal/system/setting"
	"clocklink/internal/tools/synctrack"
	"clocklink/wordclock"
)

// Options say what to align, and how.
type Options struct {
	Files []string // or folders, each of one take
	// SyncChannels count from 1. There is one for all files, or one for each that has a sync channel.
	SyncChannels []int
	// NoSync holds NAME=RATE@START for each file without a sync channel.
	NoSync []string
	// TrackPPM is how fast the track was played, by the clock that measured the rates in NoSync.
	TrackPPM wordclock.PPM
	Dir      string
	Rate     int      // of the outputs; zero is the track's
	From, To *float64 // seconds on the track; nil is that end of the common span
	DryRun   bool
	// Progress, if set, is told how much of a pass over a file is done, from 0 to 1.
	Progress func(pass, path string, done float64)
}

// stated is the timing that a user gives for a file.
type stated struct {
	rate  wordclock.Hertz
	start float64 // the track's time at the first frame
}

func (o Options) progress(pass, path string) func(float64) {
	return func(done float64) {
		if o.Progress != nil {
			o.Progress(pass, path, done)
		}
	}
}

// check does what can be done without reading a file.
func (o Options) check() error {
	if len(o.Files) == 0 {
		return errors.New("name the files to align")
	}
	if o.Dir == "" && !o.DryRun {
		return fmt.Errorf("name a folder for the aligned files with %v", setting.OutputFolder)
	}
	return o.checkNumbers()
}

// timedAlone reports whether the user has given that very file a timing or a sync channel of its own.
func (o Options) timedAlone(path string) bool {
	return len(o.SyncChannels) > 1 && len(o.SyncChannels)+len(o.NoSync) == len(o.Files) ||
		slices.ContainsFunc(o.NoSync, func(text string) bool {
			name, _, _ := parseStated(text) // recordings reports the error
			return filepath.Base(name) == filepath.Base(path)
		})
}

// recordings says how to time each take.
func (o Options) recordings(takes []take) ([]*recording, error) {
	if err := o.checkOutputs(takes); err != nil {
		return nil, err
	}
	inputs := make([]*recording, len(takes))
	for i, t := range takes {
		inputs[i] = &recording{take: t, File: File{Path: t.name, Parts: t.describe(), NominalRate: t.parts[0].Format().Rate, Unfinished: t.unfinished()}}
	}
	for _, text := range o.NoSync {
		name, timing, err := parseStated(text)
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(takes, func(t take) bool { return filepath.Base(t.name) == filepath.Base(name) })
		if i < 0 || inputs[i].stated != nil {
			return nil, fmt.Errorf("%v names %q twice, or it is not among the files to align", setting.NoSync, name)
		}
		inputs[i].stated = &timing
	}
	channels, synced := o.SyncChannels, len(inputs)-len(o.NoSync)
	if len(channels) == 1 {
		channels = slices.Repeat(channels, synced)
	}
	if len(channels) != synced || slices.ContainsFunc(channels, func(c int) bool { return c < 1 }) {
		return nil, fmt.Errorf("give %v one channel for all recorders, or a list with one for each: channels count from 1", setting.SyncChannel)
	}
	for i := range inputs {
		if inputs[i].stated == nil {
			inputs[i].SyncChannel, channels = channels[0], channels[1:]
		}
	}
	return inputs, nil
}

func (o Options) checkNumbers() error {
	for _, time := range []*float64{o.From, o.To} {
		if time != nil && !onTrack(*time) {
			return fmt.Errorf("%g s is not on a track: keep %v within %d s", *time, setting.FromAndTo, synctrack.MaxSeconds)
		}
	}
	if !(math.Abs(float64(o.TrackPPM)) <= maxSkew*1e6) {
		return fmt.Errorf("%v %g is out of range: keep it within ±%g", setting.TrackPPM, o.TrackPPM, maxSkew*1e6)
	}
	if o.Rate != 0 {
		return synctrack.CheckRate(o.Rate)
	}
	return nil
}

// onTrack allows negative times, since a recorder may start before the track.
func onTrack(time float64) bool { return math.Abs(time) <= synctrack.MaxSeconds }

// checkOutputs makes sure that no output takes the place of another, or of an input.
func (o Options) checkOutputs(takes []take) error {
	if o.DryRun {
		return nil
	}
	named := map[string]string{}
	var sources []os.FileInfo
	var outputs []string
	for _, t := range takes {
		for _, p := range t.parts {
			// Recorders' cards, macOS and Windows do not tell letter case apart.
			name := strings.ToLower(p.output)
			if other, ok := named[name]; ok {
				return fmt.Errorf("%s and %s have the same name, so one output would replace the other: rename one", other, p.path)
			}
			named[name] = p.path
			info, err := os.Stat(p.path)
			if err != nil {
				return err
			}
			sources, outputs = append(sources, info), append(outputs, filepath.Join(o.Dir, p.output))
			// The output of a.flac is a.wav, which beside it would be the user's own file.
			if sameFile(filepath.Dir(p.path), filepath.Join(o.Dir, filepath.Dir(p.output))) && filepath.Base(p.path) != filepath.Base(p.output) {
				return fmt.Errorf("the output of %s would lie among the inputs: choose another folder with %v", p.path, setting.OutputFolder)
			}
		}
	}
	for _, output := range outputs {
		info, err := os.Stat(output)
		if err == nil && slices.ContainsFunc(sources, func(source os.FileInfo) bool { return os.SameFile(source, info) }) {
			return fmt.Errorf("the output %s would overwrite an input: choose another folder with %v", output, setting.OutputFolder)
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	one, errA := os.Stat(a)
	other, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(one, other)
}

// parseStated reads NAME=RATE@START. A comma can only be a decimal mark there.
func parseStated(text string) (string, stated, error) {
	if split := strings.LastIndexByte(text, '='); split > 0 {
		rateText, startText, _ := strings.Cut(strings.ReplaceAll(text[split+1:], ",", "."), "@")
		rate, rateErr := strconv.ParseFloat(strings.TrimSpace(rateText), 64)
		start, startErr := strconv.ParseFloat(strings.TrimSpace(startText), 64)
		if rateErr == nil && startErr == nil && rate > 0 && !math.IsInf(rate, 0) && onTrack(start) {
			return text[:split], stated{wordclock.Hertz(rate), start}, nil
		}
	}
	return "", stated{}, fmt.Errorf("cannot read %v %q: write NAME=RATE@START in hertz and seconds, as in camera.wav=48003.9@12.5", setting.NoSync, text)
}
