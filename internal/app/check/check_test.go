package check

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/transport/packet"
)

func TestTheSettingsTellTheProgram(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{"a.yaml": "to: host:5004", "b.yaml": "method: splice", "clockplay.yaml": "listen: :5004"} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for args, want := range map[string]string{
		"": "clockslave", "--listen :5004": "clockslave", "--buffer 10s": "clockslave", "--to a:1": "clockmaster", "--bits many": "clockmaster",
		"--file a.wav": "clockplay", "--config a.yaml": "clockmaster", "--config b.yaml": "clockplay", "--config clockplay.yaml": "clockplay",
		"--config clockplay.yaml --generator card": "clockslave", "play": "clockplay", "/usr/bin/clockmaster --listen :1": "clockmaster",
	} {
		if got := choose(strings.Fields(args)).program; got != want {
			t.Errorf("%q is taken for %s", args, got)
		}
	}
	t.Setenv("CLOCKLINK_TO", "host:5004")
	if got := choose(nil).program; got != "clockmaster" {
		t.Errorf("CLOCKLINK_TO is taken for %s", got)
	}
}

func TestTheExampleFilesAreRead(t *testing.T) {
	for _, program := range programs {
		if s := choose([]string{"--config", filepath.Join("../../../packaging/examples", program+".yaml")}); s.program != program || s.err != nil {
			t.Errorf("%s's is taken for %s: %v", program, s.program, s.err)
		}
	}
}

// The sender is 100 ppm slow and its timestamps wrap. One packet is 30 ms late, one comes only as a copy, and two never.
func TestAStreamsWaitAndLossAreFound(t *testing.T) {
	const frames, packets = 240, 4000
	var s stream
	p := packet.Packet{Format: pcm.Format{Rate: 48000, Channels: 1}, Samples: make([]int32, frames)}
	for i := range packets {
		p.Timestamp, p.Recovered = uint32(i*frames)-48000, false
		at := time.Hour + time.Duration(i)*5000500*time.Nanosecond
		switch i {
		case 1000, 1001:
			continue
		case 2000:
			s.add(&p, at+30*time.Millisecond)
		case 3000:
		default:
			s.add(&p, at)
		}
		p.Recovered = true
		s.add(&p, at+100*time.Millisecond)
	}
	if (s.jitter.worst-30*time.Millisecond).Abs() > 300*time.Microsecond || s.due != packets*frames || s.due-s.got != 2*frames {
		t.Errorf("the longest wait is %v, and %d of %d frames came", s.jitter.worst, s.got, s.due)
	}
	if ppm, bound, ok := s.jitter.rate(); !ok || ppm < -101 || ppm > -99 || bound > 1 {
		t.Errorf("the rate is %v ± %v ppm", ppm, bound)
	}
	if got := suggest(s.jitter.worst, 5*time.Millisecond, 100*time.Millisecond); got != 170*time.Millisecond {
		t.Errorf("it suggests %v", got)
	}
}
