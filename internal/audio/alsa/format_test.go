package alsa

import (
	"encoding/hex"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"clocklink/internal/audio/device"
)

func TestBytesOfEachFormat(t *testing.T) {
	samples := []int32{0x12345600, -0x100, math.MinInt32, 0x7fffff00} // two frames
	for l, want := range map[layout]string{
		{s32Format, 2, false}:   "00563412" + "00ffffff" + "00000080" + "00ffff7f",
		{s32Format, 2, true}:    "00563412" + "00000080" + "00ffffff" + "00ffff7f",
		{s24Packed, 2, false}:   "563412" + "ffffff" + "000080" + "ffff7f",
		{s24Format, 2, false}:   "56341200" + "ffffffff" + "000080ff" + "ffff7f00",
		{floatFormat, 2, false}: "b0a2113e" + "000000b4" + "000080bf" + "feff7f3f",
		{s16Format, 2, false}:   "3412" + "0000" + "0080" + "ff7f", // rounded, and the largest does not wrap
	} {
		data := make([]byte, len(samples)*l.bytes)
		l.encode(data, samples)
		if got := hex.EncodeToString(data); got != want {
			t.Errorf("%+v: got %s, want %s", l, got, want)
		}
	}
}

func TestEverySampleThatFitsAFormatSurvivesIt(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		l := layout{formats[r.IntN(len(formats))], 1 + r.IntN(19), r.IntN(2) == 0}
		samples := make([]int32, l.channels*(1+r.IntN(100)))
		for i := range samples {
			samples[i] = int32(r.Uint32() << (32 - l.bits))
		}
		first := device.First(1 + r.IntN(l.channels))
		want := make([]int32, len(samples)/l.channels*len(first))
		first.Gather(want, samples, l.channels)
		data, back := make([]byte, len(samples)*l.bytes), make([]int32, len(want))
		l.encode(data, samples)
		l.decode(back, data, len(first))
		if !slices.Equal(back, want) {
			t.Fatalf("%+v changes samples", l)
		}
	}
}

func TestFloatsBeyondFullScaleKeepTheirSign(t *testing.T) {
	for f, want := range map[float64]int32{1: math.MaxInt32, 1.01: math.MaxInt32, math.Inf(1): math.MaxInt32, -1.5: math.MinInt32, math.NaN(): 0} {
		if got := fromFloat(float32(f)); got != want {
			t.Errorf("%v is %d", f, got)
		}
	}
}

func TestTheTopByteOfS24IsIgnored(t *testing.T) {
	got := make([]int32, 1)
	s24Format.get(got, 1, []byte{1, 0, 0x80, 0x55}, 4)
	if got[0] != math.MinInt32+0x100 {
		t.Errorf("got %#x", got[0])
	}
}

func TestNamesAreThoseOfPortAudio(t *testing.T) {
	for want, names := range map[string][2]string{
		"Scarlett 2i2 USB: Audio (hw:1,0)":      {"Scarlett 2i2 USB", "USB Audio"},
		"HDA Intel PCH: ALC892 Analog (hw:1,0)": {"HDA Intel PCH", "ALC892 Analog"},
		"Loopback: PCM (hw:1,0)":                {"Loopback", "Loopback PCM"},
		"USB Audio Device: - (hw:1,0)":          {"USB Audio Device", "USB Audio"},
		"Intel ICH5: MIC ADC (hw:1,0)":          {"Intel ICH5", "Intel ICH5 - MIC ADC"},
	} {
		if got := displayName(names[0], names[1], "hw:1,0"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
