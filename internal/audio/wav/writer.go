package wav

import (
	"bufio"
	"fmt"
	"io"
)

// Writer streams frames to a WAV file, which becomes RF64 (EBU Tech 3306) if it grows past 4 GB.
type Writer struct {
	file   io.WriteSeeker
	out    *bufio.Writer
	format Format
	size   int64 // of the audio so far, in bytes
	buffer []byte
}

// NewWriter starts a file, which must be empty. Until Close its header gives the length as unknown,
// so what was written stays readable after a crash.
func NewWriter(file io.WriteSeeker, format Format) (*Writer, error) {
	if err := format.validate(); err != nil {
		return nil, err
	}
	w := &Writer{file: file, out: bufio.NewWriterSize(file, bufferSize), format: format}
	_, err := w.out.Write(w.header(false))
	return w, err
}

// WriteFloat32 appends whole frames. Integer formats are rounded to their depth without dither, and clipped.
func (w *Writer) WriteFloat32(frames []float32) error { return write(w, frames) }

// WriteFloat64 is like WriteFloat32.
func (w *Writer) WriteFloat64(frames []float64) error { return write(w, frames) }

func write[S float32 | float64](w *Writer, src []S) error {
	if len(src)%w.format.Channels != 0 {
		return fmt.Errorf("%d samples are not whole frames of %d channels", len(src), w.format.Channels)
	}
	w.buffer = encode(w.buffer[:0], src, w.format)
	n, err := w.out.Write(w.buffer)
	w.size += int64(n)
	return err
}

// Close writes what is left and finishes the header. The caller closes the file.
func (w *Writer) Close() error {
	_, _ = w.out.Write(make([]byte, w.size%2)) // Flush reports its error
	if err := w.out.Flush(); err != nil {
		return err
	}
	if _, err := w.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err := w.file.Write(w.header(true))
	return err
}

// header returns all that precedes the audio. Its length never changes: a JUNK chunk holds the
// place of the ds64 chunk.
func (w *Writer) header(finished bool) []byte {
	frames := w.size / int64(w.format.frameSize())
	formats := appendChunk(nil, "fmt ", w.format.marshal())
	if w.format.Float {
		formats = appendChunk(formats, "fact", le.AppendUint32(nil, uint32(min(frames, unknownSize))))
	}
	total := int64(len("WAVE")+2*chunkHeaderSize+ds64Size+len(formats)) + w.size + w.size%2

	kind, first, sizes := "RIFF", "JUNK", make([]byte, ds64Size)
	shortTotal, shortSize := uint32(unknownSize), uint32(unknownSize)
	if total >= unknownSize {
		kind, first = "RF64", "ds64"
		le.PutUint64(sizes, uint64(total))
		le.PutUint64(sizes[8:], uint64(w.size))
		le.PutUint64(sizes[16:], uint64(frames))
	} else if finished {
		shortTotal, shortSize = uint32(total), uint32(w.size)
	}
	b := append(le.AppendUint32([]byte(kind), shortTotal), "WAVE"...)
	b = append(appendChunk(b, first, sizes), formats...)
	return le.AppendUint32(append(b, "data"...), shortSize)
}

func appendChunk(b []byte, name string, body []byte) []byte {
	return append(le.AppendUint32(append(b, name...), uint32(len(body))), body...)
}
