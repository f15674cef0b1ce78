package wav

import (
	"errors"
	"io"
	"slices"
)

const (
	// maxChunks bounds the search for the audio in a file that is nothing but chunk headers.
	maxChunks = 4096
	// maxPadding is the most that a finished file is expected to hold, in bytes, after its last
	// chunk: recorders fill up the last sector.
	maxPadding = 4096
	// chainLength chunks in a row are no accident, whatever their names.
	chainLength = 4
)

// ErrNotWAV is the cause when a file is of another kind altogether.
var ErrNotWAV = errors.New("not a WAV, BWF or RF64 file: convert it to WAV")

// layout is what a file's header says about its audio.
type layout struct {
	format     Format
	start      int64 // of the first frame, in bytes
	size       int64 // of the audio, in bytes
	unfinished bool
	lowAligned bool // 24-bit samples lie at the bottom of their four bytes
}

// scanner walks a file's chunks. It keeps the first read error, after which the file looks empty.
type scanner struct {
	file io.ReaderAt
	size int64
	err  error
}

// bytes returns up to n bytes from offset at: fewer where the file ends.
func (s *scanner) bytes(at, n int64) []byte {
	if s.err != nil || at >= s.size {
		return nil
	}
	b := make([]byte, min(n, s.size-at))
	if got, err := s.file.ReadAt(b, at); got < len(b) {
		s.err = err
		return nil
	}
	return b
}

// chunk returns the header at offset at, if what lies there has a printable name.
func (s *scanner) chunk(at int64) (name string, size int64, ok bool) {
	b := s.bytes(at, chunkHeaderSize)
	if len(b) < chunkHeaderSize || slices.ContainsFunc(b[:4], func(c byte) bool { return c < ' ' || c > '~' }) {
		return "", 0, false
	}
	return string(b[:4]), int64(le.Uint32(b[4:])), true
}

// after returns where the chunk after this body starts. A body of odd size should be followed by
// a zero, which some writers leave out.
func (s *scanner) after(body, size int64) int64 {
	end := body + size
	if size%2 == 1 && !s.startsChunk(end) {
		return end + 1
	}
	return end
}

// startsChunk tells a chunk from audio or padding that happens to be printable. In a file of gigabytes
// one place in a hundred of loud audio looks like a chunk that fits, so an unknown name counts only if
// it leads on to the file's end or to further chunks.
func (s *scanner) startsChunk(at int64) bool { return s.chained(at, chainLength) }

func (s *scanner) chained(at int64, links int) bool {
	name, size, ok := s.chunk(at)
	switch name {
	case "data", "LIST", "bext", "iXML", "axml", "cue ":
		return true
	}
	end := at + chunkHeaderSize + size
	if !ok || name[0] == ' ' || end > s.size {
		return false
	}
	return links == 1 || s.size-end <= maxPadding || s.startsTag(end+size%2) ||
		s.chained(end, links-1) || size%2 == 1 && s.chained(end+1, links-1)
}

// startsTag finds the ID3 tags that music players append.
func (s *scanner) startsTag(at int64) bool {
	tag := string(s.bytes(at, 3))
	return tag == "ID3" || tag == "TAG"
}

// audioSize returns how many bytes of audio follow start. A recorder that loses power leaves a size
// of zero, of its last update or of the space that it reserved; the audio then runs to the end.
func (s *scanner) audioSize(start, stated int64) (size int64, unfinished bool) {
	rest := s.size - start
	if stated < 0 || stated > rest {
		return rest, true
	}
	next := s.after(start, stated)
	padded := stated > 0 && s.size-next <= maxPadding
	if stated == rest || padded || s.startsChunk(next) || s.startsTag(next) {
		return stated, false
	}
	return rest, true
}

func (s *scanner) layout() (l layout, err error) {
	const first = 12 // past the file's kind, its size and "WAVE"
	kind, _, _ := s.chunk(0)
	if (kind != "RIFF" && kind != "RF64" && kind != "BW64") || string(s.bytes(8, 4)) != "WAVE" {
		return l, ErrNotWAV
	}
	longSize, valid := int64(-1), 0
	for at, n := int64(first), 0; n < maxChunks && (l.start == 0 || l.format.Rate == 0); n++ {
		name, size, ok := s.chunk(at)
		if !ok {
			break
		}
		body := at + chunkHeaderSize
		switch name {
		case "ds64":
			if b := s.bytes(body, min(size, ds64Size)); len(b) >= 16 {
				longSize = int64(le.Uint64(b[8:]))
			}
		case "fmt ":
			b := s.bytes(body, min(size, extensibleFormatSize))
			if l.format, err = parseFormat(b); err != nil {
				return l, err
			}
			valid = validBits(b)
		case "data":
			if size == unknownSize {
				size = longSize
			}
			size, l.unfinished = s.audioSize(body, size)
			l.start, l.size = body, size
		}
		at = s.after(body, size)
	}
	switch {
	case l.format.Rate == 0:
		return l, errors.New("no fmt chunk says how the audio is stored: the file is damaged")
	case l.start == 0:
		return l, errors.New("no data chunk holds any audio: the file is damaged or cut short")
	}
	l.lowAligned = valid == 24 && l.format.Bits == 32 && !l.format.Float && s.lowAligned(l.start, l.size)
	return l, nil
}

// lowAligned reports whether 24-bit samples lie at the bottom of four bytes, as in ALSA's S24_LE. The
// format puts them at the top, and then the lowest byte is zero. No header tells the two apart, so
// this looks at stretches throughout the audio.
func (s *scanner) lowAligned(start, size int64) bool {
	const stretches, stretchSize = 64, 4096
	var lowest byte
	for at := int64(0); at < size; at += max(stretchSize, size/stretches/4*4) {
		for b := s.bytes(start+at, min(stretchSize, size-at)); len(b) >= 4; b = b[4:] {
			if b[3] != 0 && b[3] != 0xFF {
				return false
			}
			lowest |= b[0]
		}
	}
	return lowest != 0
}
