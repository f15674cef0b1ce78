// Package flac reads a FLAC file's frames at any position, as package wav does for WAV. The decoder is
// github.com/mewkiz/flac. A frame here is one sample of each channel; what FLAC calls a frame is a block.
package flac

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"sort"

	"github.com/mewkiz/flac"
	"github.com/mewkiz/flac/frame"

	"clocklink/internal/audio/wav"
)

const (
	maxBits = 24 // the decoder's limit
	// cachedSamples is 4 MB, or 11 s of stereo at 48 kHz, so that a reader that looks back decodes nothing twice.
	cachedSamples = 1 << 20
)

// ErrNotFLAC is the cause when a file is of another kind altogether.
var ErrNotFLAC = errors.New("not a FLAC file")

// Reader reads a file's frames. It is for one goroutine at a time.
type Reader struct {
	io.Closer  // of the file
	file       *io.SectionReader
	in         *bufio.Reader
	format     wav.Format
	bits       uint8
	frames     int64
	unfinished bool
	// firstNumber is that of the first block. Later ones count on from it, in blocks or in frames.
	firstNumber uint64

	// starts has each block that was decoded so far, and the next. A file's own seek table is optional and coarse.
	starts []start
	cache  map[int][]float32 // interleaved, by block
	oldest []int             // the cache's keys, in the order of their coming
	cached int               // samples
}

// start is where a block begins.
type start struct{ frame, offset int64 }

// Open opens the file at path. Its errors name the path.
func Open(path string) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := newReader(file)
	if err != nil {
		_ = file.Close() // it was only read
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r.Closer = file
	return r, nil
}

func newReader(file io.ReaderAt) (*Reader, error) {
	r := &Reader{file: io.NewSectionReader(file, 0, math.MaxInt64), cache: map[int][]float32{}}
	r.in = bufio.NewReaderSize(r.file, 16<<10)
	if !r.skipToSignature() {
		return nil, ErrNotFLAC
	}
	stream, err := flac.New(r.in) // it reads through r.in, and puts no buffer of its own in front
	if err != nil {
		return nil, fmt.Errorf("the FLAC header is damaged (%w)", err)
	}
	info := stream.Info
	if info.BitsPerSample > maxBits {
		return nil, fmt.Errorf("%d-bit FLAC cannot be read, only up to %d: convert it to WAV", info.BitsPerSample, maxBits)
	}
	r.bits, r.frames, r.starts = info.BitsPerSample, int64(info.NSamples), []start{{0, r.offset()}}
	r.format = wav.Format{Rate: int(info.SampleRate), Channels: int(info.NChannels), Bits: (int(r.bits) + 7) / 8 * 8}
	if r.frames == 0 {
		return r, r.findLength()
	}
	return r, nil
}

// skipToSignature passes over the ID3 tag that some taggers put first, and reports whether FLAC follows.
func (r *Reader) skipToSignature() bool {
	const tagHeader = 10 // ends in the size of the rest, at seven bits a byte
	if b, _ := r.in.Peek(tagHeader); len(b) == tagHeader && string(b[:3]) == "ID3" {
		_, _ = r.in.Discard(tagHeader + (int(b[6])<<21 | int(b[7])<<14 | int(b[8])<<7 | int(b[9]))) // a short file has no signature
	}
	signature, _ := r.in.Peek(4)
	return string(signature) == "fLaC"
}

// findLength decodes up to the last whole block.
func (r *Reader) findLength() error {
	r.unfinished = true
	for n := 0; ; n++ {
		r.frames = r.starts[n].frame
		if _, err := r.block(n); err != nil {
			if _, end := r.in.Peek(1); errors.Is(end, io.EOF) {
				return nil
			}
			return err
		}
	}
}

func (r *Reader) offset() int64 {
	at, _ := r.file.Seek(0, io.SeekCurrent) // a SectionReader only counts
	return at - int64(r.in.Buffered())
}

// Format returns the format of a WAV file that would hold the same samples.
func (r *Reader) Format() wav.Format { return r.format }

// Frames returns the file's length.
func (r *Reader) Frames() int64 { return r.frames }

// Unfinished reports that the header has no length, as after a loss of power, so that Frames was counted.
func (r *Reader) Unfinished() bool { return r.unfinished }

// ReadFloat32 fills dst with the frames from position at on, and with silence before the file's start and
// past its end. Full scale is -1 to 1. The first read of a position decodes all that lies before it.
func (r *Reader) ReadFloat32(dst []float32, at int64) error {
	clear(dst)
	channels := int64(r.format.Channels)
	end := min(at+int64(len(dst))/channels, r.frames)
	for next := max(at, 0); next < end; {
		n := sort.Search(len(r.starts), func(n int) bool { return r.starts[n].frame > next }) - 1
		samples, err := r.block(n)
		if err != nil {
			return err
		}
		if blockEnd := r.starts[n+1].frame; next < blockEnd {
			copy(dst[(next-at)*channels:(end-at)*channels], samples[(next-r.starts[n].frame)*channels:])
			next = blockEnd
		}
	}
	return nil
}

// block returns the samples of a block whose start is known.
func (r *Reader) block(n int) ([]float32, error) {
	if samples, ok := r.cache[n]; ok {
		return samples, nil
	}
	samples, err := r.decode(n)
	if err != nil {
		return nil, fmt.Errorf("the FLAC audio is damaged or cut off %.3f s into the file (%w): copy it again, or mend it with flac -d -F",
			float64(r.starts[n].frame)/float64(r.format.Rate), err)
	}
	if n == len(r.starts)-1 {
		r.starts = append(r.starts, start{r.starts[n].frame + int64(len(samples)/r.format.Channels), r.offset()})
	}
	for r.cached > cachedSamples {
		r.cached -= len(r.cache[r.oldest[0]])
		delete(r.cache, r.oldest[0])
		r.oldest = r.oldest[1:]
	}
	r.cache[n], r.oldest, r.cached = samples, append(r.oldest, n), r.cached+len(samples)
	return samples, nil
}

func (r *Reader) decode(n int) (samples []float32, err error) {
	// A block's checksum comes last, so the decoder works on damaged data before it can know.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	if at := r.starts[n].offset; at != r.offset() {
		_, _ = r.file.Seek(at, io.SeekStart) // a SectionReader only counts
		r.in.Reset(r.file)
	}
	block, err := frame.New(r.in)
	if err != nil {
		return nil, err
	}
	if block.BitsPerSample == 0 { // which stands for the stream's
		block.BitsPerSample = r.bits
	}
	switch channels := r.format.Channels; {
	case block.BitsPerSample != r.bits || block.Channels.Count() != channels || block.BlockSize == 0:
		return nil, errors.New("the format changes")
	case n > 0 && block.Num != r.firstNumber+uint64(n) && block.Num != r.firstNumber+uint64(r.starts[n].frame):
		return nil, errors.New("a block is missing")
	case n == 0:
		r.firstNumber = block.Num
	}
	if err := block.Parse(); err != nil {
		return nil, err
	}
	samples = make([]float32, int(block.BlockSize)*r.format.Channels)
	scale := float32(math.Ldexp(1, 1-int(r.bits)))
	for c, channel := range block.Subframes {
		for i, v := range channel.Samples {
			samples[i*r.format.Channels+c] = float32(v) * scale
		}
	}
	return samples, nil
}
