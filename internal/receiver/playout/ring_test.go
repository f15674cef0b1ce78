package playout

import (
	"math/rand/v2"
	"testing"
)

func TestRingGivesWhatWasWrittenOrSilence(t *testing.T) {
	const channels, size = 3, 256
	for seed := range uint64(30) {
		r := rand.New(rand.NewPCG(seed, 0))
		ring, written := newRing(channels, size), map[int64]bool{}
		sample := func(frame int64, channel int) int32 { return int32(frame*8) + int32(channel) + 1 }
		for at := int64(-500); at < 5000; at += r.Int64N(60) {
			from := at + r.Int64N(400) - 200
			to := from + 1 + r.Int64N(80)
			if first, second, ok := ring.claim(from, to); ok {
				values := make([]int32, (to-from)*channels)
				for i := range values {
					frame := from + int64(i/channels)
					values[i], written[frame] = sample(frame, i%channels), true
				}
				copy(second, values[copy(first, values):])
			}

			out, start := make([]int32, 100*channels), at+r.Int64N(600)-400
			ring.Read(out, start)
			var silent int64
			for i, got := range out {
				frame, want := start+int64(i/channels), int32(0)
				if written[frame] && frame >= ring.head-size {
					want = sample(frame, i%channels)
				} else if i%channels == 0 {
					silent++
				}
				if got != want {
					t.Fatalf("seed %d: frame %d has %d, want %d", seed, frame, got, want)
				}
			}
			if got := ring.missing(start, start+100); got != silent {
				t.Fatalf("seed %d: %d frames counted as missing, want %d", seed, got, silent)
			}
		}
	}
}
