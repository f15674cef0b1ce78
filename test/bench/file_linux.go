package bench

import (
	"encoding/binary"
	"time"
)

// WAV writes a 32-bit file that loops a signal for that long, and returns its Path.
func (b *Bench) WAV(name string, s Signal, length time.Duration) string {
	b.t.Helper()
	data := make([]byte, 4*s.Channels*int(length.Seconds()*float64(s.Rate)))
	for n := 0; n < len(data); {
		n += copy(data[n:], bytesOf(s.Samples))
	}
	const integers = 1
	var file []byte
	for _, field := range []any{
		[]byte("RIFF"), uint32(36 + len(data)), []byte("WAVEfmt "), uint32(16), uint16(integers), uint16(s.Channels), uint32(s.Rate),
		uint32(4 * s.Channels * s.Rate), uint16(4 * s.Channels), uint16(32), []byte("data"), uint32(len(data)), data,
	} {
		var err error
		file, err = binary.Append(file, binary.LittleEndian, field)
		b.must(err)
	}
	return b.Write(name, file)
}

// Cued returns the Source of a file whose first frame is due at that time by the system clock.
func Cued(s Signal, at time.Time) Source {
	return Source{s, func() timeline { return timeline{{time: seconds(at), rate: float64(s.Rate)}} }}
}
