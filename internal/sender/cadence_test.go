package sender

import (
	"math/rand/v2"
	"testing"
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/transport/packet"
)

func TestACadenceCutsEvenPacketsAtAHoldThatNeverChanges(t *testing.T) {
	for seed := range uint64(40) {
		checkCadence(t, seed)
	}
}

func checkCadence(t *testing.T, seed uint64) {
	f := pcm.Format{Rate: 48000, Channels: 2}
	random := rand.New(rand.NewPCG(seed, 0))
	block, frames := pcm.MinBlock+random.IntN(pcm.MaxBlock-pcm.MinBlock), 6+random.IntN(950)
	c, samples := NewCadence(f, frames), make([]int32, 2*block)
	var position, next, lost int64
	var hold time.Duration
	emit := func(p packet.Block, due time.Duration) {
		for i, s := range p.Samples {
			if s != int32(2*p.Position)+int32(i) || len(p.Samples) != 2*frames {
				t.Fatalf("seed %d: sample %d of %d at %d is %d", seed, i, len(p.Samples), p.Position, s)
			}
		}
		if next > 0 && (p.Position < next || p.Position-next > lost) {
			t.Fatalf("seed %d: %d follows %d, and overruns may have cost %d", seed, p.Position, next, lost)
		}
		next, lost = p.Position+int64(frames), 0
		waited := due - f.Duration(int(next))
		if hold == 0 {
			hold = waited
		}
		if (waited-hold).Abs() > 2 || hold < 20*time.Millisecond || hold > 30*time.Millisecond {
			t.Fatalf("seed %d: held for %v, and at first for %v", seed, waited, hold)
		}
	}
	for ; position < 2*48000; position += int64(block) {
		captured, paced := f.Duration(int(position)), 20*time.Millisecond
		switch {
		case position == 0: // a stall at the start
			paced *= 10
		case captured > time.Second: // the pacer changes its mind
			paced += time.Duration(random.IntN(1e7))
		}
		if random.IntN(30) == 0 && position > 0 {
			lost += int64(block + frames - 1)
			continue
		}
		for i := range samples {
			samples[i] = int32(2*position) + int32(i)
		}
		c.cut(packet.Block{Position: position, Samples: samples, Captured: captured}, captured+paced, emit)
	}
	if position-next >= int64(frames)+lost {
		t.Errorf("seed %d: %d frames were kept back", seed, position-next)
	}
}
