package playout

import (
	"slices"
	"testing"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
)

const testBlock = 48 // a millisecond

// card is a Player with three outputs on a perfect clock.
type card struct {
	*Player
	now   time.Duration
	out   []int32
	stamp Stamp
}

func newCard() *card {
	c := &card{Player: NewPlayer(48000, testBlock), out: make([]int32, 3*testBlock)}
	for !c.stamp.Valid {
		c.play()
	}
	return c
}

func (c *card) play() {
	c.now += time.Millisecond
	for i := range c.out {
		c.out[i] = -1
	}
	c.Play(c.out, device.Tick{Now: c.now, Played: c.now, Converter: true})
	c.stamp, _ = c.Stamp()
}

// add starts a mono stream whose first frame is to leave with the next block.
func (c *card) add(output int, counts *Counts) *Buffer {
	b := c.Add(pcm.Format{Rate: 48000, Channels: 1}, device.Route{Picks: device.List{0}, Outputs: device.List{output}}, time.Second, &Exact{Channels: 1}, counts)
	b.Seek(c.stamp.Moment, c.now+time.Millisecond)
	return b
}

func level(sample int32) []int32 { return slices.Repeat([]int32{sample}, testBlock) }

func TestTwoStreamsShareACard(t *testing.T) {
	c := newCard()
	one, other := c.add(0, new(Counts)), c.add(2, new(Counts))
	for i, want := range [][]int32{{5, 0, 7}, {0, 0, 7}} {
		one.Write(Piece{Position: int64(i * testBlock)}, level(5))
		other.Write(Piece{Position: int64(i * testBlock)}, level(7))
		c.play()
		if !slices.Equal(c.out, slices.Repeat(want, testBlock)) {
			t.Errorf("played %v, want %v", c.out[:6], want)
		}
		c.Remove(one)
	}
}

func TestALatePacketIsCountedSilenceAndItsNeighboursAreExact(t *testing.T) {
	c, counts := newCard(), new(Counts)
	b := c.add(0, counts)
	if _, current := b.Playhead(); current {
		t.Error("a playhead before the first block")
	}
	b.Write(Piece{Position: 0}, level(5))
	b.Write(Piece{Position: 2 * testBlock}, level(7))
	for _, want := range []int32{5, 0, 7} {
		c.play()
		if !slices.Equal(c.out, slices.Repeat([]int32{want, 0, 0}, testBlock)) {
			t.Errorf("played %v, want %d", c.out, want)
		}
	}
	b.Write(Piece{Position: testBlock}, level(6))
	head, current := b.Playhead()
	if counts.Late.Load() != 1 || counts.Silent.Load() != testBlock || counts.Sounded.Load() != 2*testBlock || !current || head.Lag != c.now-2*time.Millisecond {
		t.Errorf("%d late, %d silent, %d sounded; %+v", counts.Late.Load(), counts.Silent.Load(), counts.Sounded.Load(), head)
	}
}
