package packet

import "time"

// Exchange is one timing probe and its answer: NTP's four timestamps. Where a time is not exact, a
// departure is too early and an arrival too late, so an error can only lengthen the path.
type Exchange struct {
	Source uint32 // the stream's SSRC
	Path   int    // 0, or 1 for the second path

	Asked    time.Duration // t1: the question left, on the receiver's monotonic clock, as Packet.Arrived
	Heard    time.Duration // t2: it arrived, on the master's monotonic clock, as Packet.Sent
	Answered time.Duration // t3: the answer left, on the master's
	Returned time.Duration // t4: it arrived, on the receiver's
}
