package align

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"clocklink/internal/audio/flac"
	"clocklink/internal/audio/wav"
)

// audioFile is an open WAV or FLAC file.
type audioFile interface {
	io.Closer
	Format() wav.Format
	Frames() int64
	Unfinished() bool
	ReadFloat32(dst []float32, at int64) error
}

// openAudio goes by a file's content, not its name.
func openAudio(path string) (audioFile, error) {
	plain, err := wav.Open(path)
	if !errors.Is(err, wav.ErrNotWAV) {
		return plain, err
	}
	packed, err := flac.Open(path)
	if errors.Is(err, flac.ErrNotFLAC) {
		return nil, fmt.Errorf("%s is not a WAV, BWF, RF64 or FLAC file: convert it to WAV", path)
	}
	return packed, err
}

// A part is one file of a take.
type part struct {
	audioFile
	path   string
	output string // within the output folder
}

// A take is what one recorder recorded at one time: a file, or a file for each of its inputs. They share a
// clock and a first frame, and the take's channels count on through them.
type take struct {
	name  string
	parts []part
}

var (
	// partName is how recorders name such files: ZOOM0001_Tr2, ZOOM0001_LR, 240101_001_Tr1_2, TASCAM_0001S3, gig-ch04.
	partName = regexp.MustCompile(`(?i)^(?:(.+?)[-_ .](?:(?:tr|trk|track|ch)[-_ ]?(?:\d+(?:[-_]\d+)?|lr?|r|mic|mix)|lr|ms)|(.+\d)s\d\d?)\.\w+$`)
	digits   = regexp.MustCompile(`\d+`)
)

// openTakes opens the paths. A folder is a take. So are files that a recorder has named as one, unless alone
// is true of them. The caller closes the takes, even after an error.
func openTakes(paths []string, alone func(path string) bool) (takes []take, err error) {
	for _, path := range paths {
		t, err := openTake(path)
		takes = append(takes, t)
		if err != nil {
			return takes, err
		}
	}
	nameOf := func(t take) string {
		m := partName.FindStringSubmatch(filepath.Base(t.name))
		if m == nil || t.name != t.parts[0].path || alone(t.name) {
			return ""
		}
		return filepath.Join(filepath.Dir(t.name), m[1]+m[2])
	}
	named := map[string][]part{}
	for _, t := range takes {
		named[nameOf(t)] = append(named[nameOf(t)], t.parts...)
	}
	var joined []take
	for _, t := range takes {
		whole := take{nameOf(t), named[nameOf(t)]}
		// Files of several channels each may as well be from several recorders, each with its own sync channel.
		hasMono := slices.ContainsFunc(whole.parts, func(p part) bool { return p.Format().Channels == 1 })
		switch {
		case whole.name == "" || len(whole.parts) == 1 || !hasMono || whole.check() != nil:
			joined = append(joined, t)
		case !slices.ContainsFunc(joined, func(t take) bool { return t.name == whole.name }):
			whole.sort()
			joined = append(joined, whole)
		}
	}
	return joined, nil
}

// openTake opens a file, or the audio files of a folder.
func openTake(path string) (take, error) {
	t := take{name: path}
	info, err := os.Stat(path)
	if err != nil {
		return t, fmt.Errorf("cannot read %s: %w: check its name and permissions", path, errors.Unwrap(err))
	}
	if !info.IsDir() {
		err = t.open(path, "")
		return t, err
	}
	entries, err := os.ReadDir(path)
	absolute, absErr := filepath.Abs(path) // so that "." has a name
	if err := cmp.Or(err, absErr); err != nil {
		return t, err
	}
	for _, entry := range entries {
		name := entry.Name()
		isAudio := slices.Contains([]string{".wav", ".bwf", ".rf64", ".flac"}, strings.ToLower(filepath.Ext(name)))
		if isAudio && name[0] != '.' { // macOS leaves a ._NAME beside each file on a card
			if err := t.open(filepath.Join(path, name), filepath.Base(absolute)); err != nil {
				return t, err
			}
		}
	}
	if len(t.parts) == 0 {
		return t, fmt.Errorf("the folder %s holds no WAV or FLAC file: name the folder of one take", path)
	}
	t.sort()
	return t, t.check()
}

func (t *take) open(path, folder string) error {
	file, err := openAudio(path)
	if err != nil {
		return err
	}
	name := filepath.Base(path)
	if ext := filepath.Ext(name); strings.EqualFold(ext, ".flac") {
		name = strings.TrimSuffix(name, ext) + ".wav"
	}
	t.parts = append(t.parts, part{file, path, filepath.Join(folder, name)})
	return nil
}

// sort goes by name, with Tr2 before Tr10.
func (t take) sort() {
	key := func(p part) string {
		return digits.ReplaceAllStringFunc(strings.ToLower(filepath.Base(p.path)), func(n string) string { return fmt.Sprintf("%020s", n) })
	}
	slices.SortStableFunc(t.parts, func(a, b part) int { return cmp.Compare(key(a), key(b)) })
}

// check refuses files that cannot be of one take. A loss of power may cut each at another place.
func (t take) check() error {
	a := t.parts[0]
	for _, b := range t.parts[1:] {
		if a.Format().Rate != b.Format().Rate || a.Frames() != b.Frames() && !t.unfinished() {
			return fmt.Errorf("a folder counts as one take of one recorder, but %s has %d frames at %d Hz and %s has %d at %d Hz: "+
				"give each take its own folder, or name the files", a.path, a.Frames(), a.Format().Rate, b.path, b.Frames(), b.Format().Rate)
		}
	}
	return nil
}

func (t take) close() {
	for _, p := range t.parts {
		_ = p.Close() // it was only read
	}
}

func (t take) unfinished() bool { return slices.ContainsFunc(t.parts, part.Unfinished) }

func (t take) frames() int64 {
	return slices.MinFunc(t.parts, func(a, b part) int { return cmp.Compare(a.Frames(), b.Frames()) }).Frames()
}

func (t take) channels() (n int) {
	for _, p := range t.parts {
		n += p.Format().Channels
	}
	return n
}

// channel returns one of the take's channels, counted from 0.
func (t take) channel(index int) *channel {
	parts := t.parts
	for index >= parts[0].Format().Channels {
		index, parts = index-parts[0].Format().Channels, parts[1:]
	}
	return &channel{file: parts[0].audioFile, index: index}
}

// describe lists the files of a take that is not simply a file.
func (t take) describe() (parts []Part) {
	first := 1
	for _, p := range t.parts {
		if p.path != t.name {
			parts = append(parts, Part{Path: p.path, FirstChannel: first, Channels: p.Format().Channels})
		}
		first += p.Format().Channels
	}
	return parts
}
