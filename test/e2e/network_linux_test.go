package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"clocklink/test/bench"
)

func awaitProblem(b *bench.Bench, p *bench.Program, words string) {
	b.Await("a problem with "+words, func() bool { return strings.Contains(fmt.Sprint(p.Status()["network.problem"]), words) })
}

func TestAPathIsCutAndNoSampleIsLost(t *testing.T) {
	b := newBench(t)
	from, to, one, two := b.Card(bench.Spec{}), b.Card(bench.Spec{}), b.Address(), b.Address()
	short, long := b.Link(one, bench.LAN, bench.LAN, 1), b.Link(two, bench.LAN, bench.LAN, 2)
	long.Reroute(8 * time.Millisecond)
	p := b.Serve(to, "clockslave"+roomy+"--buffer 300ms --generator none --listen", one, "--second-path", two)
	b.Serve(from, master+"--to", short.Address, "--second-path", long.Address)
	to.AwaitSound(time.Second)
	short.Cut(true)
	logs(b, p, "message", "one of the two paths")
	awaitProblem(b, p, one)
	s := p.Status()
	if s["state"] == "fault" || s["playback.lost"] != 0.0 {
		t.Errorf("the status is %v", s)
	}
	for i, address := range []string{one, two} {
		near(t, "path_up", p.Metrics().Number(fmt.Sprintf(`clocklink_path_up{address="%s",path="%d"}`, address, i+1)), float64(i), 0)
	}
	short.Cut(false)
	to.AwaitSound(time.Second)
	p.Stop()
	exact(t, from, to, 24, 1, 2)
}

func TestAWrongDescriptionIsAFaultUntilTheSenderFitsIt(t *testing.T) {
	b := newBench(t)
	from, to, address, sdp := b.Card(bench.Spec{}), b.Card(bench.Spec{}), b.Address(), b.Path("stream.sdp")
	m := b.Serve(from, master+"--plain --to", address, "--write-sdp", sdp)
	logs(b, m, "message", "closed port")
	awaitProblem(b, m, "closed port")
	m.AwaitStatus("state", "sending")
	m.Stop()
	p := b.Serve(to, "clockslave"+roomy+"--buffer 300ms --generator none --sdp", sdp)
	m = b.Serve(from, master+"--plain --bits 16 --to", address)
	faults(t, p, "as L16 with 2 channels has")
	m.Stop()
	if to.Sounded() > 0 {
		t.Errorf("%v of noise", to.Sounded())
	}
	b.Serve(from, master+"--plain --to", address)
	to.AwaitSound(time.Second)
	p.AwaitStatus("sounding", true)
	p.Stop()
	exact(t, from, to, 24, 1, 2)
}
