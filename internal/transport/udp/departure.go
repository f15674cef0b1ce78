package udp

import (
	"time"

	"clocklink/internal/system/hostclock"
)

// tailSize is how many of a datagram's last bytes tell it from others.
const tailSize = 28

// Departure is the sending of one datagram.
type Departure struct {
	at     time.Duration
	before hostclock.Reading
	tail   [tailSize]byte
	awaits *systemIO // whose kernel has not stamped it yet
}

// WriteStamped is Write for a datagram whose time of leaving matters. Its last 28 bytes must differ
// from those of the datagrams just before it.
func (s *Socket) WriteStamped(b []byte, to Path) (Departure, error) { return s.io.writeStamped(b, to) }

// Time returns when the datagram reached the network's driver, on hostclock's monotonic clock. Where the
// kernel has not said that, or not yet, it returns a time just before the write.
func (d *Departure) Time() time.Duration {
	if d.awaits != nil {
		d.awaits.findStamp(d)
	}
	return d.at
}
