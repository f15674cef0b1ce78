package capture

import (
	"context"
	"testing"
	"time"

	"clocklink/internal/card"
	"clocklink/internal/stream"
)

const blockLength = 5 * time.Millisecond

var format = card.Config{Rate: 48000, Channels: 1, Block: 240}

// tick is that of a block that comes to the callback in a burst of eight.
func tick(block int) card.Tick {
	return card.Tick{Now: time.Duration(block/8*8+8) * blockLength, Captured: time.Duration(block) * blockLength, Converter: true}
}

func TestBurstsLeaveInEvenPairsAndNoLaterThanTheirOldestBlock(t *testing.T) {
	r, in, sent := NewRecorder(format), make([]int32, 240), 0
	for block := range 400 {
		in[0] = int32(block)
		r.Record(in, tick(block))
		b, due, ok := r.Next()
		if !ok {
			continue
		}
		sent++
		if want := time.Duration(block/2*2+8) * blockLength; due != want || b.Position != int64(block)*240 || b.Samples[0] != int32(block) {
			t.Fatalf("block %d: due at %v, not %v; position %d, sample %d", block, due, want, b.Position, b.Samples[0])
		}
	}
	if sent < 360 {
		t.Errorf("%d of 400 blocks were sent", sent)
	}
}

func TestSenderWakesForEveryBlockWithoutAllocating(t *testing.T) {
	positions := make(chan int64)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	s, err := Start(ctx, format, func(b stream.Block) { positions <- b.Position })
	if err != nil {
		t.Fatal(err)
	}
	// The ticks are from when the machine started, so no block waits.
	in, block := make([]int32, 240), 0
	for ; block < 32; block++ { // too few bursts to know the time
		s.Record(in, tick(block))
	}
	allocations := testing.AllocsPerRun(300, func() {
		s.Record(in, tick(block))
		if got := <-positions; got != int64(block)*240 {
			t.Errorf("block %d came as position %d", block, got)
		}
		block++
	})
	if allocations > 0 {
		t.Errorf("%v allocations a block", allocations)
	}
}
