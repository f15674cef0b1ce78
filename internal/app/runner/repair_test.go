package runner

import (
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/transport/packet"
)

func TestABufferThatEndsBeforeTheCopyIsWarnedOfOnce(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct {
		buffer, atFirst, later time.Duration
		warnings               int
	}{{20 * ms, 28 * ms, 28 * ms, 1}, {50 * ms, 28 * ms, 28 * ms, 0}, {50 * ms, 200 * ms, 28 * ms, 0}, {0, 28 * ms, 28 * ms, 0}, {20 * ms, 0, 0, 0}} {
		var log strings.Builder
		check := RepairCheck{Buffer: c.buffer}
		for now := 200 * ms; now < time.Minute; now += 200 * ms {
			p := packet.Packet{RepairDelay: c.later}
			if now < 2*time.Second {
				p.RepairDelay = c.atFirst
			}
			check.Packet(&p)
			check.Review(now, zerolog.New(&log))
		}
		if strings.Count(log.String(), "\n") != c.warnings || c.warnings > 0 && !strings.Contains(log.String(), "--buffer to about 50ms") {
			t.Errorf("%+v: logged %q", c, &log)
		}
	}
}
