package packet

import "github.com/pion/rtp"

// timestampRepair corrects the timestamps of a foreign sender that stamps by its system clock, as ffmpeg does when
// it captures. Its audio is unbroken, but each packet's timestamp is a little off the last one's end.
type timestampRepair struct {
	started  bool
	source   uint32
	sequence uint16 // expected next, and
	next     uint32 // its corrected timestamp
	shift    uint32
}

// repair returns the timestamp that joins a packet to the one before it, unless the sender has marked
// a pause, or has jumped by more than a tenth of a second.
func (s *timestampRepair) repair(h *rtp.Header, frames, rate int) uint32 {
	if !s.started || h.SSRC != s.source {
		*s = timestampRepair{started: true, source: h.SSRC, sequence: h.SequenceNumber, next: h.Timestamp}
	}
	const reordered = -100 // further back, the sender has begun to count anew
	ahead, gap := int16(h.SequenceNumber-s.sequence), int(int32(h.Timestamp+s.shift-s.next))
	if ahead == 0 && !h.Marker && max(gap, -gap) <= rate/10 {
		s.shift = s.next - h.Timestamp
	}
	if ahead >= 0 || ahead < reordered {
		s.sequence, s.next = h.SequenceNumber+1, h.Timestamp+s.shift+uint32(frames)
	}
	return h.Timestamp + s.shift
}
