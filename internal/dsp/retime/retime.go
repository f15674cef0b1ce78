// Package retime resamples what a free-running card captures to the master's clock, so that the master can play
// it frame for frame.
package retime

import (
	"math"
	"sync/atomic"
	"time"

	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/dsp/resample"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/timing/reference"
	"clocklink/internal/transport/packet"
)

// The loop is proportional, on top of the measured ratio of the two cards, with one pole of smoothing:
//
//	wanted = Clock.Speed + lag / phaseTime
//	speed += (wanted − speed) × dt / smoothingTime
//
// lag is how far the frames sent are behind the master's media time. With phaseTime four times smoothingTime
// it is critically damped.
const (
	phaseTime, smoothingTime = 2.0, 0.5 // seconds
	// maxPull bounds the second term, far below a change of pitch that can be heard.
	maxPull = 100e-6
	// maxLag, in seconds, is more than drift can gather. Past it the master has restarted, or its time was
	// estimated anew, and the set point is reset.
	maxLag = 5e-3
	// maxSkew is a little more than the widest method follows.
	maxSkew = 0.06
)

// Retimer resamples a card's blocks. Follow is for one goroutine, and Send for one other at a time.
type Retimer struct {
	card      pcm.Format
	block     int
	send      func(packet.Block)
	following atomic.Pointer[target]

	target   *target
	speed    float64 // frames sent for each one captured, over the nominal ratio
	origin   float64 // the master's media time at position zero, in seconds; NaN until it is known
	position int64   // of the next frame to send

	next   resample.Position // where that frame lies among the card's
	input  []float32         // the card's frames from first on
	first  int64
	output []float32
	sent   []int32
}

// target is the master's clock, with what it takes to resample to its rate.
type target struct {
	reference.Clock
	resampler *resample.Resampler
	room      []float32 // for input
}

// New returns a Retimer for a card's input, which hands the blocks that it makes to send.
func New(card pcm.Format, block int, send func(packet.Block)) *Retimer {
	// A little more than a block, so that at equal rates one block makes one.
	size := min(block+block/8, pcm.MaxBlock) * card.Channels
	return &Retimer{card: card, block: block, send: send, output: make([]float32, size), sent: make([]int32, size)}
}

// Follow takes the newest view of the master's clock. Nothing is sent before one has a rate.
func (r *Retimer) Follow(c reference.Clock) error {
	old := r.following.Load()
	if old == nil && c.Rate == 0 {
		return nil
	}
	if old != nil && (old.Rate == c.Rate || c.Rate == 0) {
		c.Rate = old.Rate
		r.following.Store(&target{c, old.resampler, old.room})
		return nil
	}
	resampler, err := resample.New(r.card.Channels, r.card.Rate, c.Rate)
	if err != nil {
		return err
	}
	behind, ahead := resampler.Reach()
	r.following.Store(&target{c, resampler, make([]float32, 0, (behind+ahead+1+r.block)*r.card.Channels)})
	return nil
}

// Send takes one of the card's blocks. It does not allocate, lock or wait, so it may run in the audio callback.
func (r *Retimer) Send(b packet.Block) {
	t := r.following.Load()
	if t == nil {
		return
	}
	behind, ahead := t.resampler.Reach()
	switch {
	case r.target == nil || r.target.resampler != t.resampler:
		r.speed, r.origin = 1, math.NaN()
		r.input, r.first, r.next = t.room, b.Position, resample.Position{Frame: b.Position + int64(behind)}
	case b.Position != r.end(): // an overrun: the frames that it cost are left out of the return too
		lost := math.Ceil(-r.framesAfter(b.Position+int64(behind)) / r.ratio())
		r.next, r.position = r.next.Advance(r.ratio(), int(lost)), r.position+int64(lost)
		r.input, r.first = r.input[:0], b.Position
	}
	r.target = t
	held := len(r.input)
	r.input = r.input[:held+len(b.Samples)]
	resample.ToFloat(r.input[held:], b.Samples)

	r.steer(r.captured(b))
	ratio := r.ratio()
	for {
		// The last of them must lie more than the filter's reach before the input's end.
		frames := int(math.Ceil((-r.framesAfter(r.end()-int64(ahead)) - 1e-6) / ratio))
		if frames < 1 {
			break
		}
		r.emit(b, min(frames, len(r.output)/r.card.Channels), ratio)
	}
	used := min(r.next.Frame-int64(behind), r.end()) - r.first
	r.input, r.first = r.input[:copy(r.input, r.input[int(used)*r.card.Channels:])], r.first+used
}

// end returns the card's frame after the last of the input.
func (r *Retimer) end() int64 { return r.first + int64(len(r.input)/r.card.Channels) }

// framesAfter returns how far the next frame to send lies after one of the card's.
func (r *Retimer) framesAfter(frame int64) float64 {
	return resample.Position{Frame: r.next.Frame - frame, Fraction: r.next.Fraction}.Float()
}

// captured returns when the next frame to send entered the converter, by the block that is being sent.
func (r *Retimer) captured(b packet.Block) time.Duration {
	return b.Captured + cardclock.Duration(r.framesAfter(b.Position)/float64(r.card.Rate))
}

// ratio returns the card's frames for each one sent.
func (r *Retimer) ratio() float64 { return float64(r.card.Rate) / float64(r.target.Rate) / r.speed }

// steer holds the speed while the master's clock is not known.
func (r *Retimer) steer(captured time.Duration) {
	t := r.target
	if !t.Known {
		return
	}
	ahead := t.MediaTime(captured) - float64(r.position)/float64(t.Rate)
	measured := min(max(t.Speed, 1-maxSkew), 1+maxSkew)
	if !(math.Abs(ahead-r.origin) <= maxLag) {
		r.origin, r.speed = ahead, measured
	}
	wanted := measured + min(max((ahead-r.origin)/phaseTime, -maxPull), maxPull)
	r.speed += (wanted - r.speed) * r.card.Duration(r.block).Seconds() / smoothingTime
}

func (r *Retimer) emit(b packet.Block, frames int, ratio float64) {
	const halfStep = 1 << (31 - fidelity.FullBits) // the wire cuts off the low bits, and this makes that round
	output, sent := r.output[:frames*r.card.Channels], r.sent[:frames*r.card.Channels]
	block := packet.Block{
		Position: r.position, Samples: sent, Rate: r.target.Rate, Captured: r.captured(b), WallOffset: b.WallOffset,
		Origin: fidelity.Source{Effect: fidelity.Resamples, Bits: fidelity.FullBits},
	}
	r.next = r.target.resampler.Process(output, r.input, r.first, r.next, ratio)
	r.position += int64(frames)
	resample.ToInt(sent, output)
	for i, sample := range sent {
		sent[i] = min(sample, math.MaxInt32-halfStep) + halfStep
	}
	r.send(block)
}
