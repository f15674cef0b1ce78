//go:build linux

package compat

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
)

const trackRate = 8000

// samplesOfWAV returns those of a 16-bit file whose data comes last.
func samplesOfWAV(t *testing.T, file []byte) []int16 {
	t.Helper()
	_, data, found := bytes.Cut(file, []byte("data"))
	if !found {
		t.Fatal("the file has no data chunk")
	}
	samples := make([]int16, binary.LittleEndian.Uint32(data)/2)
	_, err := binary.Decode(data[4:], binary.LittleEndian, samples)
	must(t, err)
	return samples
}

// wavOf returns a 16-bit file.
func wavOf(t *testing.T, rate, channels uint32, samples []int16) (file []byte) {
	t.Helper()
	size := uint32(2 * len(samples))
	for _, part := range []any{
		[]byte("RIFF"), 36 + size, []byte("WAVEfmt "), uint32(16), []uint16{1, uint16(channels)},
		[]uint32{rate, 2 * channels * rate}, []uint16{uint16(2 * channels), 16}, []byte("data"), size, samples,
	} {
		var err error
		file, err = binary.Append(file, binary.LittleEndian, part)
		must(t, err)
	}
	return file
}

func TestSyncTrackIsTimedRightly(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	h.restore("sync.wav", "")
	report := decode(t, h.start("clockctl align --sync-channel 1 --dry-run --json -q sync.wav").output())
	want := decode(t, []byte(`{"version": 1, "track_rate_hz": 8000, "files": [{"offset_s": 3600, "whole": {"to_s": 3605}}]}`))
	const tenthOfAFrame = 0.1 / trackRate
	must(t, differences("", report, want, tenthOfAFrame/3605))
	must(t, differences("", report, decode(t, []byte(`{"files": [{"rate_hz": 8000, "confidence": 1}]}`)), 0.1e-6))
}

// Recordings of the release's track and of today's are aligned with each other, by either version.
func TestSyncTrackIsStillTheSame(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	h.start("clockctl synctrack --rate 8000 --seconds 5 --start 3600 -o sync.wav").output()
	got, want := samplesOfWAV(t, read(t, h.path("sync.wav"))), samplesOfWAV(t, read(t, release, "sync.wav"))
	// Another processor may round the other way.
	if len(want) != 5*trackRate || !slices.EqualFunc(got, want, func(a, b int16) bool { return a-b >= -1 && a-b <= 1 }) {
		t.Errorf("today's %d samples are not the release's %d", len(got), len(want))
	}
}

// The recordings have every fault that has a field of its own.
func TestAlignKeepsItsFields(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	h.start("clockctl synctrack --rate 8000 --seconds 30 -o track.wav").output()
	track := samplesOfWAV(t, read(t, h.path("track.wav")))
	square := make([]int16, len(track))
	for i := range square {
		square[i] = int16(32767 * (i/8%2*2 - 1))
	}
	h.write("loud.wav", wavOf(t, trackRate, 1, square))
	clear(track[8*trackRate : 11*trackRate])
	damaged := wavOf(t, trackRate, 1, slices.Delete(track, 20*trackRate, 20*trackRate+7))
	clear(damaged[4:8]) // the sizes, as when a recorder loses power
	clear(damaged[40:44])
	h.write("damaged.wav", damaged)
	report := decode(t, h.start("clockctl align --sync-channel 1 --no-sync loud.wav=8000.4@0 --from 1 --to 29 --json -q -o out damaged.wav loud.wav").output())
	keeps(t, "clockctl-align", fields("align", report))
	must(t, holds(t, report, `{"from_s": 1, "to_s": 29, "output_rate_hz": 8000, "files": [
		{"file": "damaged.wav", "output": "out/damaged.wav", "unfinished_header": true, "slips": [{"lost": 7}]},
		{"file": "loud.wav", "rate_hz": 8000.4, "confidence": null}]}`))
}
