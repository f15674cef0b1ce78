package wav

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var mono16 = Format{Rate: 48000, Channels: 1, Bits: 16}

// chunk states a size that need not be the body's.
func chunk(name string, size uint32, body string) string {
	return name + string(le.AppendUint32(nil, size)) + body
}

func whole(name, body string) string { return chunk(name, uint32(len(body)), body) }

func riff(kind string, chunks ...string) []byte {
	return []byte(whole(kind, "WAVE"+strings.Join(chunks, "")))
}

func formatChunk(f Format) string { return whole("fmt ", string(f.marshal())) }

// patched is a fmt chunk with one 16-bit field replaced.
func patched(f Format, offset int, value uint16) string {
	b := f.marshal()
	le.PutUint16(b[offset:], value)
	return whole("fmt ", string(b))
}

func open(t testing.TB, file []byte) *Reader {
	t.Helper()
	r, err := newReader(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func readAll(t testing.TB, r *Reader) []int32 {
	t.Helper()
	s := make([]int32, r.Frames()*int64(r.Format().Channels))
	if err := r.ReadInt32(s, 0); err != nil {
		t.Fatal(err)
	}
	return s
}

type layoutCase struct {
	file       []byte
	frames     int
	unfinished bool
}

// layouts holds files in which every sample is 0x0201 at the top.
func layouts() map[string]layoutCase {
	format, audio, long := formatChunk(mono16), "\x01\x02\x01\x02", strings.Repeat("\x01\x02", 5000)
	data, mono24 := whole("data", audio), Format{Rate: 48000, Channels: 1, Bits: 24}
	ds64 := func(size uint64) string {
		return whole("ds64", string(le.AppendUint64(make([]byte, 8), size))+strings.Repeat("\x00", 12))
	}
	list, unknown := whole("LIST", "INFO"), chunk("data", unknownSize, audio)
	return map[string]layoutCase{
		"plain":                  {riff("RIFF", format, data), 2, false},
		"broadcast":              {riff("RIFF", whole("bext", long), format, data, whole("iXML", long)), 2, false},
		"odd chunk":              {riff("RIFF", whole("note", "abc")+"\x00", format, data), 2, false},
		"odd chunk with no pad":  {riff("RIFF", whole("note", "abc"), format, data), 2, false},
		"odd chunk, space pad":   {riff("RIFF", whole("note", "abc")+" ", format, data), 2, false},
		"odd chunk, then cut":    {riff("RIFF", format, whole("note", "abc"), chunk("data", 900, audio)), 2, true},
		"odd audio":              {riff("RIFF", formatChunk(mono24), whole("data", "\x00\x01\x02")+"\x00", list), 1, false},
		"format last":            {riff("RIFF", data, format), 2, false},
		"20 bits":                {riff("RIFF", patched(mono24, 14, 20), whole("data", "\x00\x01\x02")), 1, false},
		"24 bits in four bytes":  {riff("RIFF", patched(mono24, 12, 4), whole("data", "\x00\x00\x01\x02")), 1, false},
		"RF64":                   {riff("RF64", ds64(4), format, unknown, list), 2, false},
		"BW64":                   {riff("BW64", ds64(4), format, unknown), 2, false},
		"empty":                  {riff("RIFF", format, whole("data", ""), list), 0, false},
		"padded sector":          {riff("RIFF", format, data, strings.Repeat("\x00", 464)), 2, false},
		"appended tag":           {riff("RIFF", format, data, "ID3\x03"+long), 2, false},
		"unknown chunks last":    {riff("RIFF", format, data, whole("minf", "abc")+"\x00", whole("elm1", long)), 2, false},
		"unknown chunk, tag":     {riff("RIFF", format, data, whole("regn", long), "ID3\x03"+long), 2, false},
		"cut in later metadata":  {riff("RIFF", format, data, chunk("iXML", 90000, long)), 2, false},
		"size left at zero":      {riff("RIFF", format, chunk("data", 0, audio)), 2, true},
		"size left unknown":      {riff("RIFF", format, unknown), 2, true},
		"size of an old update":  {riff("RIFF", format, chunk("data", 100, long)), 5000, true},
		"cut within a frame":     {riff("RIFF", format, chunk("data", 1000, audio+"\x01")), 2, true},
		"RF64 size left at zero": {riff("RF64", ds64(0), format, unknown), 2, true},
		"RF64 size absurd":       {riff("RF64", ds64(math.MaxUint64-8), format, unknown), 2, true},
	}
}

func TestLayoutsThatRecordersWrite(t *testing.T) {
	for name, c := range layouts() {
		t.Run(name, func(t *testing.T) {
			r := open(t, c.file)
			if got := readAll(t, r); !slices.Equal(got, slices.Repeat([]int32{0x02010000}, c.frames)) {
				t.Errorf("%d frames, want %d; they start %x", len(got), c.frames, got[:min(4, len(got))])
			}
			if r.Unfinished() != c.unfinished {
				t.Errorf("Unfinished is %v", r.Unfinished())
			}
		})
	}
}

func TestAudioThatLooksLikeAChunkIsKept(t *testing.T) {
	audio := whole("l0ud", "\x01\x02") + strings.Repeat("\x01\x02", 5000)
	if r := open(t, riff("RIFF", formatChunk(mono16), chunk("data", 0, audio))); r.Frames() != 5005 || !r.Unfinished() {
		t.Errorf("%d frames, unfinished %v", r.Frames(), r.Unfinished())
	}
}

func Test24BitsAtEitherEndOfFourBytes(t *testing.T) {
	format := patched(Format{Rate: 48000, Channels: 1, Bits: 32, ChannelMask: 4}, 18, 24)
	for name, audio := range map[string]string{
		"top":                   "\x00\x01\x02\x00\x00\xFE\xFF\xFF",
		"bottom":                "\x01\x02\x00\x00\xFE\xFF\xFF\x00",
		"bottom, sign extended": "\x01\x02\x00\x00\xFE\xFF\xFF\xFF",
	} {
		if got := readAll(t, open(t, riff("RIFF", format, whole("data", audio)))); !slices.Equal(got, []int32{0x20100, -0x200}) {
			t.Errorf("%s: %x", name, got)
		}
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	data := whole("data", "\x01\x02")
	for want, file := range map[string][]byte{
		"not a WAV":      []byte("fLaC and so on, and so on"),
		"convert it":     nil,
		"no fmt chunk":   riff("RIFF", data),
		"no data chunk":  riff("RIFF", formatChunk(mono16)),
		"cut short":      riff("RIFF", whole("fmt ", "\x01\x00"), data),
		"compressed":     riff("RIFF", patched(mono16, 0, 0x55), data),
		"0 channels":     riff("RIFF", patched(mono16, 2, 0), data),
		"rate of 0":      riff("RIFF", patched(mono16, 4, 0), data),
		"64-bit integer": riff("RIFF", patched(mono16, 14, 64), data),
		"16-bit float":   riff("RIFF", patched(mono16, 0, tagFloat), data),
	} {
		path := filepath.Join(t.TempDir(), "take.wav")
		if err := os.WriteFile(path, file, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want the path and %q", err, want)
		}
	}
	if _, err := Open(t.TempDir()); err == nil || !strings.Contains(err.Error(), "folder") {
		t.Errorf("a folder gives %v", err)
	}
}

func TestOutsideTheFileIsSilence(t *testing.T) {
	r := open(t, riff("RIFF", formatChunk(mono16), whole("data", "\x00\x40\x00\x80"), whole("LIST", "INFO")))
	for at, want := range map[int64][]float32{
		-1: {0, 0.5, -1, 0}, 1: {-1, 0, 0, 0}, -3: {0, 0, 0, 0.5},
		math.MinInt64: {0, 0, 0, 0}, math.MaxInt64: {0, 0, 0, 0},
	} {
		got := []float32{9, 9, 9, 9}
		if err := r.ReadFloat32(got, at); err != nil || !slices.Equal(got, want) {
			t.Errorf("at %d: %v, %v", at, got, err)
		}
	}
}

func TestFileThatShrinksIsAnError(t *testing.T) {
	file := riff("RIFF", formatChunk(mono16), whole("data", "\x01\x02\x01\x02"))
	source := bytes.NewReader(file)
	r, err := newReader(source, source.Size())
	if err != nil {
		t.Fatal(err)
	}
	source.Reset(file[:len(file)-2])
	if err := r.ReadInt32(make([]int32, 2), 0); !errors.Is(err, io.EOF) {
		t.Errorf("reading gives %v", err)
	}
	source.Reset(file[:20])
	if _, err := newReader(source, int64(len(file))); !errors.Is(err, io.EOF) {
		t.Errorf("the header gives %v", err)
	}
}

func FuzzReader(f *testing.F) {
	for _, c := range layouts() {
		f.Add(c.file[:min(len(c.file), 200)])
	}
	f.Add(riff("RIFF", formatChunk(Format{Rate: 8000, Channels: 3, Bits: 32, Float: true}), whole("data", "twelve bytes")))
	f.Fuzz(func(t *testing.T, file []byte) {
		r, err := newReader(bytes.NewReader(file), int64(len(file)))
		if err != nil {
			return
		}
		if r.Frames() < 0 || r.Frames()*int64(r.Format().frameSize()) > int64(len(file)) {
			t.Fatalf("%d frames of %v in %d bytes", r.Frames(), r.Format(), len(file))
		}
		samples := make([]float32, (r.Frames()+2)*int64(r.Format().Channels))
		if err := r.ReadFloat32(samples, -1); err != nil {
			t.Fatal(err)
		}
		for _, s := range samples {
			if !(math.Abs(float64(s)) <= math.MaxFloat32) {
				t.Fatalf("a sample is %v", s)
			}
		}
	})
}
