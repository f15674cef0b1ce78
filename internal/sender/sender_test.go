package sender

import (
	"math"
	"slices"
	"testing"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/system/realtime"
	"clocklink/internal/transport/packet"
)

const blockLength = 5 * time.Millisecond

func newRecorder() *Recorder { return NewRecorder(48000, 240, device.First(1)) }

// tick is that of a block that comes to the callback in a burst of eight.
func tick(block int) device.Tick {
	return device.Tick{Now: time.Duration(block/8*8+8) * blockLength, Captured: time.Duration(block) * blockLength, Converter: true}
}

func TestBurstsLeaveInEvenPairsAndNoLaterThanTheirOldestBlock(t *testing.T) {
	r, in, sent := newRecorder(), make([]int32, 240), 0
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
	s, err := Start(newRecorder(), nil, func(b packet.Block) { positions <- b.Position })
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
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

// record runs a card for 30 s that loses so many frames after 10 s. change may alter each tick. It returns the
// jumps in the stream's position.
func record(t *testing.T, r *Recorder, lost int64, change func(block int, tick *device.Tick)) (jumps []int64) {
	in, next := make([]int32, 240), int64(-1)
	for block := range 6000 {
		at := time.Hour + time.Duration(block)*blockLength
		if block >= 2000 {
			at += time.Duration(lost) * time.Second / 48000
		}
		tick := device.Tick{Now: at + blockLength, Captured: at}
		change(block, &tick)
		r.Record(in, tick)
		b, _, ok := r.Next()
		switch {
		case !ok && next >= 0:
			t.Fatalf("block %d was captured, and not sent", block)
		case !ok:
			continue
		case next >= 0 && b.Position != next:
			jumps = append(jumps, b.Position-next)
		}
		next = b.Position + 240
	}
	return jumps
}

func TestOnlyAnXrunMakesAHoleInTheStream(t *testing.T) {
	for _, converter := range []bool{true, false} {
		jumps := record(t, newRecorder(), 0, func(block int, tick *device.Tick) {
			tick.Converter = converter
			if block >= 2000 && block < 4000 {
				tick.Now, tick.Captured = tick.Now+3*time.Millisecond, tick.Captured+3*time.Millisecond
			}
		})
		if len(jumps) > 0 {
			t.Errorf("converter times %v: stamps that moved made jumps of %v frames", converter, jumps)
		}
		for lost, want := range map[int64][]int64{0: nil, 4321: {4321}} {
			r := newRecorder()
			jumps := record(t, r, lost, func(block int, tick *device.Tick) { tick.Converter, tick.Xrun = converter, block == 2000 })
			if xruns, frames := r.Losses(); !slices.Equal(jumps, want) || xruns != 1 || frames != uint64(lost) {
				t.Errorf("converter times %v, %d frames lost: jumps of %v, %d xruns of %d frames", converter, lost, jumps, xruns, frames)
			}
		}
	}
}

func TestOnlyTheChosenInputsAreSent(t *testing.T) {
	r, in := NewRecorder(48000, 240, device.List{3, 0}), slices.Repeat([]int32{1, 2, 3, 4, 5}, 240)
	for block := range 100 {
		r.Record(in, tick(block))
	}
	if b, _, _ := r.Next(); !slices.Equal(b.Samples, slices.Repeat([]int32{4, 1}, 240)) {
		t.Errorf("sent %v", b.Samples)
	}
}

func TestWhatASlowSenderCostsIsCounted(t *testing.T) {
	r, in, sent := newRecorder(), make([]int32, 240), 0
	for block := range 1032 {
		r.Record(in, tick(block))
	}
	for _, _, ok := r.Next(); ok; _, _, ok = r.Next() {
		sent++
	}
	if _, frames := r.Losses(); frames == 0 || int(frames) != (1000-sent)*240 {
		t.Errorf("of 1000 blocks %d were sent, and %d frames counted as lost", sent, frames)
	}
}

// On a 32-bit machine an int would wrap after 133 days.
func TestThePacerOutlastsAnInt32(t *testing.T) {
	p := pacer{block: blockLength, bursts: math.MaxInt32 - 1}
	for at := time.Hour; at < time.Hour+64*blockLength; at += blockLength {
		p.due(at+blockLength, at)
	}
	if p.hold != blockLength {
		t.Errorf("blocks are held for %v", p.hold)
	}
}

func TestABlockLeavesFromTheCallbackOnlyIfTheCardCanWait(t *testing.T) {
	for slack, want := range map[time.Duration]int{0: 0, time.Millisecond: 0, time.Second: 100} {
		recorded, err := realtime.NewSignal()
		if err != nil {
			t.Fatal(err)
		}
		defer recorded.Close()
		sent := 0
		s := &Sender{Recorder: newRecorder(), recorded: recorded, send: func(packet.Block) { sent++ }} // it has no thread
		// The first four blocks find the time.
		for at := time.Duration(0); at < 104*blockLength; at += blockLength {
			s.Record(make([]int32, 240), device.Tick{Now: at + blockLength, Captured: at, Converter: true, Slack: slack})
		}
		if sent != want {
			t.Errorf("with a slack of %v, the callback sent %d blocks", slack, sent)
		}
	}
}
