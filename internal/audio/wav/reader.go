package wav

import (
	"fmt"
	"io"
	"os"
)

// Reader reads a file's frames at any position. It is for one goroutine at a time.
type Reader struct {
	layout
	io.Closer // of the file
	file      io.ReaderAt
	buffer    []byte
}

// Open opens the file at path. Its errors name the path.
func Open(path string) (*Reader, error) {
	// Opening a named pipe would wait for its writer.
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is a folder, pipe or device: name a WAV file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := newReader(file, info.Size())
	if err != nil {
		_ = file.Close() // it was only read
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r.Closer = file
	return r, nil
}

// newReader reads the header of a file of size bytes.
func newReader(file io.ReaderAt, size int64) (*Reader, error) {
	s := scanner{file: file, size: size}
	l, err := s.layout()
	if s.err != nil {
		return nil, fmt.Errorf("reading the header: %w", s.err)
	}
	return &Reader{layout: l, file: file, buffer: make([]byte, bufferSize)}, err
}

// Format returns how the file stores its frames.
func (r *Reader) Format() Format { return r.format }

// Frames returns the file's length.
func (r *Reader) Frames() int64 { return r.size / int64(r.format.frameSize()) }

// Unfinished reports that the header's length was wrong, as after a loss of power, so that Frames
// comes from the size of the file.
func (r *Reader) Unfinished() bool { return r.unfinished }

// ReadInt32 fills dst with the frames from position at on, and with silence before the file's start
// and past its end. Float samples beyond full scale are clipped.
func (r *Reader) ReadInt32(dst []int32, at int64) error { return read(r, dst, at) }

// ReadFloat32 is like ReadInt32, but clips nothing. It is exact for up to 24 bits.
func (r *Reader) ReadFloat32(dst []float32, at int64) error { return read(r, dst, at) }

func read[S int32 | float32](r *Reader, dst []S, at int64) error {
	channels, frameSize := int64(r.format.Channels), int64(r.format.frameSize())
	if at < 0 {
		silent := -max(at, -int64(len(dst))/channels) * channels
		clear(dst[:silent])
		dst, at = dst[silent:], 0
	}
	for {
		frames := min(int64(len(dst))/channels, r.Frames()-at, bufferSize/frameSize)
		if frames <= 0 {
			clear(dst)
			return nil
		}
		b := r.buffer[:frames*frameSize]
		if n, err := r.file.ReadAt(b, r.start+at*frameSize); n < len(b) {
			return fmt.Errorf("reading frame %d: %w", at+int64(n)/frameSize, err)
		}
		for i := 0; r.lowAligned && i < len(b); i += 4 {
			le.PutUint32(b[i:], le.Uint32(b[i:])<<8)
		}
		decode(dst[:frames*channels], b, r.format)
		dst, at = dst[frames*channels:], at+frames
	}
}
