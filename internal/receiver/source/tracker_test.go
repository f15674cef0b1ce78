package source

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTrackerCountsThroughWrapsLossAndDuplicates(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 0))
		frames, origin := 6+r.IntN(500), math.MaxUint32-r.Uint32N(100000)
		k := newTracker(origin, 8192, new(uint64))
		enter := func(i int) bool {
			position := k.position(origin + uint32(i*frames))
			if position != int64(i*frames) {
				t.Fatalf("seed %d: packet %d is at %d", seed, i, position)
			}
			return k.enter(position, frames)
		}
		var dropped uint64
		for i := 0; i < 6000; i += 2 {
			if i > 0 && i < 3000 && r.IntN(10) == 0 {
				dropped += 2
				continue
			}
			if first := r.IntN(2); !enter(i+first) || !enter(i+1-first) || enter(i) {
				t.Fatalf("seed %d: packet %d was taken for a duplicate, or its duplicate for a new one", seed, i)
			}
		}
		if *k.lost != dropped {
			t.Errorf("seed %d: %d lost, want %d", seed, *k.lost, dropped)
		}
	}
}

func TestPositionsOutlastThirtyTwoBits(t *testing.T) {
	k := newTracker(7, 1024, new(uint64))
	for position := int64(0); position < 1<<34; position += 1 << 29 {
		if got := k.position(7 + uint32(position)); got != position {
			t.Fatalf("got %d, want %d", got, position)
		}
		k.enter(position, 256)
	}
}
