package packet

import (
	"testing"

	"github.com/pion/rtp"
)

func TestTimestampRepair(t *testing.T) {
	var s timestampRepair
	for _, c := range []struct {
		what   string
		header rtp.Header
		want   uint32
	}{
		{"first", rtp.Header{SequenceNumber: 65535, Timestamp: 1000}, 1000},
		{"stamped late", rtp.Header{SequenceNumber: 0, Timestamp: 1107}, 1100},
		{"stamped early", rtp.Header{SequenceNumber: 1, Timestamp: 1190}, 1200},
		{"after a loss", rtp.Header{SequenceNumber: 3, Timestamp: 1390}, 1400},
		{"overtaken", rtp.Header{SequenceNumber: 2, Timestamp: 1290}, 1300},
		{"after that", rtp.Header{SequenceNumber: 4, Timestamp: 1493}, 1500},
		{"a marked pause", rtp.Header{SequenceNumber: 5, Timestamp: 1993, Marker: true}, 2000},
		{"a long pause", rtp.Header{SequenceNumber: 6, Timestamp: 9993}, 10000},
		{"another sender", rtp.Header{SSRC: 1, SequenceNumber: 7, Timestamp: 10101}, 10101},
	} {
		if got := s.repair(&c.header, 100, 48000); got != c.want {
			t.Errorf("%s: got %d, want %d", c.what, got, c.want)
		}
	}
}
