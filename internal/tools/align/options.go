package align

import (
	"cmp"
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
	Files []string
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

// recordings checks everything that can be checked without reading a file, and says how to time each.
func (o Options) recordings() ([]*recording, error) {
	if err := cmp.Or(o.checkNumbers(), o.checkPaths()); err != nil {
		return nil, err
	}
	inputs := make([]*recording, len(o.Files))
	for i, path := range o.Files {
		inputs[i] = &recording{File: File{Path: path}}
	}
	for _, text := range o.NoSync {
		name, timing, err := parseStated(text)
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(o.Files, func(path string) bool { return filepath.Base(path) == filepath.Base(name) })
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
		return nil, fmt.Errorf("give %v one channel for all files, or a list with one for each: channels count from 1", setting.SyncChannel)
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

// checkPaths makes sure that no output takes the place of another, or of an input.
func (o Options) checkPaths() error {
	if len(o.Files) == 0 {
		return errors.New("name the files to align")
	}
	if o.Dir == "" && !o.DryRun {
		return fmt.Errorf("name a folder for the aligned files with %v", setting.OutputFolder)
	}
	named := map[string]string{}
	var sources []os.FileInfo
	for _, path := range o.Files {
		// Recorders' cards, macOS and Windows do not tell letter case apart.
		name := strings.ToLower(filepath.Base(path))
		if other, ok := named[name]; ok && !o.DryRun {
			return fmt.Errorf("%s and %s have the same name, so one output would replace the other: rename one", other, path)
		}
		named[name] = path
		info, err := os.Stat(path)
		if err != nil {
			return fmt.Errorf("cannot read %s: %w: check its name and permissions", path, errors.Unwrap(err))
		}
		sources = append(sources, info)
	}
	for _, path := range o.Files {
		output := filepath.Join(o.Dir, filepath.Base(path))
		info, err := os.Stat(output)
		if err == nil && !o.DryRun && slices.ContainsFunc(sources, func(source os.FileInfo) bool { return os.SameFile(source, info) }) {
			return fmt.Errorf("the output %s would overwrite an input: choose another folder with %v", output, setting.OutputFolder)
		}
	}
	return nil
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
