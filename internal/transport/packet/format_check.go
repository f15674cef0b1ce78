package packet

import (
	"time"

	"github.com/pion/rtp"

	"clocklink/internal/audio/pcm"
)

// formatCheck holds a foreign stream against the format that its description gives. Plain RTP does not say
// its format, and the wrong one is full-scale noise. But a packet's bytes over the step to the next packet's
// timestamp are the bytes of a frame. Most senders' timestamps are exact, and two steps settle it. Those of a
// sender that stamps by its system clock are only right on the whole, which takes half a second to show.
type formatCheck struct {
	finding  finding
	measured float64 // bytes a frame, when the finding is differs

	started  bool
	source   uint32
	sequence uint16 // of the last packet, as are the next three
	stamp    uint32
	size     int
	arrived  time.Duration

	run, runSize int // how many steps in a row gave exactly that many bytes a frame
	steady       int // frames for which the packets have had one size
	bytes, steps int // sums since the last finding by them

	allBytes, allSteps float64 // sums since they began to differ
}

type finding int

const (
	undecided finding = iota
	agrees
	differs
)

const (
	// So many exact steps in a row decide an open question, and so many overturn a finding.
	exactToDecide, exactToOverturn = 2, 8
	// Loose timestamps agree if over looseWindow they are within looseShare of the bytes' worth. They
	// differ once they are looseLimit off, which is more than timestampRepair corrects.
	looseWindow, looseLimit = 500 * time.Millisecond, 150 * time.Millisecond
	looseShare              = 0.06
	// After such a pause the sender may have been set up anew.
	formatPause = 500 * time.Millisecond
)

func (c *formatCheck) observe(h *rtp.Header, size int, arrived time.Duration, f pcm.Format) {
	if !c.started || h.SSRC != c.source || arrived-c.arrived > formatPause {
		*c = formatCheck{started: true, source: h.SSRC, sequence: h.SequenceNumber}
	}
	step, want := int(int32(h.Timestamp-c.stamp)), frameBytes(f)
	if continues := h.SequenceNumber == c.sequence+1 && !h.Marker; continues && step > -f.Rate/10 && step < c.size+f.Rate/10 {
		c.exactStep(step, want)
		c.looseStep(step, want, f)
	}
	// A change of format mostly shows in the packet's size, before the packet has to sound.
	if c.finding == agrees && (size%want != 0 || size != c.size && c.steady > f.Rate) {
		c.decide(undecided, 0)
	}
	c.steady = min(c.steady+size/want, 2*f.Rate)
	if size != c.size {
		c.steady = 0
	}
	c.sequence, c.stamp, c.size, c.arrived = h.SequenceNumber, h.Timestamp, size, arrived
}

func (c *formatCheck) exactStep(step, want int) {
	size := 0
	if step > 0 && c.size%step == 0 {
		size = c.size / step
	}
	if size != c.runSize {
		if size > 0 && c.finding == agrees && c.runSize == want && c.run >= exactToOverturn {
			c.decide(undecided, 0)
		}
		c.run, c.runSize = 0, size
	}
	c.run = min(c.run+1, exactToOverturn)
	switch {
	case size == want && (c.run == exactToOverturn || c.run >= exactToDecide && c.finding == undecided):
		c.decide(agrees, 0)
	case size > 0 && size != want && c.run == exactToOverturn:
		c.decide(differs, float64(size))
	}
}

func (c *formatCheck) looseStep(step, want int, f pcm.Format) {
	c.bytes, c.steps = c.bytes+c.size, c.steps+step
	length := f.Duration(c.steps)
	off := (f.Duration(c.bytes/want) - length).Abs()
	switch {
	case off > looseLimit:
		if c.finding != differs {
			c.allBytes, c.allSteps = 0, 0
		}
		c.allBytes, c.allSteps = c.allBytes+float64(c.bytes), c.allSteps+float64(c.steps)
		c.decide(differs, c.allBytes/max(c.allSteps, 1))
	case length >= looseWindow && off.Seconds() <= looseShare*length.Seconds():
		c.decide(agrees, 0)
	default:
		return
	}
	c.bytes, c.steps = 0, 0
}

func (c *formatCheck) decide(f finding, measured float64) {
	if f != c.finding || c.run == exactToOverturn && c.runSize > 0 {
		c.bytes, c.steps = 0, 0
	}
	if f == undecided {
		c.run = 0
	}
	c.finding, c.measured = f, measured
}

// heldPacket is a foreign packet that waits for a finding.
type heldPacket struct {
	header  rtp.Header // without its lists
	payload []byte
	arrived time.Duration
}

// deliverForeign delivers a packet once its format has been seen to agree, after the last few that waited for that.
// It reports whether the packet may be of use.
func (d *Decoder) deliverForeign(arrived time.Duration, to func(*Packet)) bool {
	h, f := &d.rtp.Header, d.packet.Format
	if h.SSRC != d.check.source || arrived-d.check.arrived > formatPause {
		d.holding = 0
	}
	d.check.observe(h, len(d.primary), arrived, f)
	if d.check.finding == differs {
		d.holding = 0
	}
	if d.check.finding == differs || !d.holdsFrames(d.primary) {
		return false
	}
	if d.check.finding == undecided {
		held := &d.held[d.holding%len(d.held)]
		held.header = rtp.Header{SSRC: h.SSRC, SequenceNumber: h.SequenceNumber, Timestamp: h.Timestamp, Marker: h.Marker}
		held.payload, held.arrived = append(held.payload[:0], d.primary...), arrived
		d.holding++
		return true
	}
	// Only those that the deciding steps have measured are known to be of this format.
	for i := max(d.holding-len(d.held), 0); i < d.holding; i++ {
		held := &d.held[i%len(d.held)]
		d.deliverSamples(&held.header, held.payload, held.arrived, to)
	}
	d.holding = 0
	d.deliverSamples(h, d.primary, arrived, to)
	return true
}

func (d *Decoder) deliverSamples(h *rtp.Header, payload []byte, arrived time.Duration, to func(*Packet)) {
	p := &d.packet
	p.Arrived, p.Timestamp = arrived, h.Timestamp
	if !d.Foreign.Duplicated {
		p.Timestamp = d.timestamps.repair(h, len(payload)/frameBytes(p.Format), p.Format.Rate)
	}
	p.Samples = readSamples(p.Samples[:0], payload, p.Format.Bits)
	to(p)
}

// Mismatch returns the bytes a frame that a foreign stream seems to have, if they are not those of its description.
func (d *Decoder) Mismatch() (frameSize float64, mismatch bool) {
	return d.check.measured, d.check.finding == differs && d.check.source == d.rtp.SSRC
}
