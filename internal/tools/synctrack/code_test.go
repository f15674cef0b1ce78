package synctrack

import (
	"math/bits"
	"math/rand/v2"
	"testing"
)

// Recordings outlive the program. A change that fails this test needs a new Version.
func TestWordsOfVersion1(t *testing.T) {
	for label, want := range map[Label]uint64{
		{1, 48000, 0}:       0x91904ab22b83bd72,
		{1, 48000, 1}:       0x19f736b95e848de4,
		{1, 16000, 86400}:   0x2225fd1a32e2abd8,
		{1, 384000, 259199}: 0x15846bd62a30c55a,
	} {
		if got := label.Word(); got != want {
			t.Errorf("%+v is %#x, want %#x", label, got, want)
		}
	}
}

func TestEverySecondDecodesInEitherPolarity(t *testing.T) {
	for _, rate := range []int{16000, 44100, 48000} {
		for second := range MaxSeconds {
			want := Label{Version, rate, second}
			for _, word := range [...]uint64{want.Word(), ^want.Word()} {
				if got, ok := Decode(word); !ok || got != want {
					t.Fatalf("%#x decodes to %+v, %v; want %+v", word, got, ok, want)
				}
			}
		}
	}
}

func TestDamagedWordsFailTheCheck(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		word := Label{Version, 48000, random.IntN(MaxSeconds)}.Word()
		damage := uint64(1)<<random.IntN(64) | 1<<random.IntN(64) | 1<<random.IntN(64)
		if label, ok := Decode(word ^ damage); ok {
			t.Fatalf("%#x with %d wrong symbols decodes to %+v", word, bits.OnesCount64(damage), label)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(Label{Version, 48000, 7}.Word())
	f.Add(^Label{Version + 1, 8000, 0}.Word())
	f.Fuzz(func(t *testing.T, word uint64) {
		if label, ok := Decode(word); ok && label.Word() != word && label.Word() != ^word {
			t.Errorf("%#x decodes to %+v, which encodes to %#x", word, label, label.Word())
		}
	})
}
