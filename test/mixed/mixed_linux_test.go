//go:build release

package mixed

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"clocklink/test/bench"
)

const (
	// With these buffers sound gets through a busy host.
	roomy  = " --device-latency 200ms --buffer 300ms "
	enough = 3 * time.Second
)

var release = os.Getenv("RELEASE_PROGRAMS")

func TestMain(m *testing.M) {
	if !filepath.IsAbs(release) {
		panic("set RELEASE_PROGRAMS to the full path of the release's programs, or run make compat")
	}
	if err := flag.Set("test.parallel", "4"); err != nil {
		panic(err)
	}
	bench.Main(m.Run)
}

// session is a master of one version and a receiver of the other.
type session struct {
	*bench.Bench
	masterPrefix, receiverPrefix string // of a command: the release's folder, or nothing
	key                          []string
}

// eachWay runs a test with the release as the master and as the receiver, with and without a key.
func eachWay(t *testing.T, test func(*testing.T, session)) {
	t.Parallel()
	old := release + "/"
	for name, prefixes := range map[string][2]string{"released master": {old, ""}, "released receiver": {"", old}} {
		for _, keyed := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", keyed ", keyed), func(t *testing.T) {
				t.Parallel()
				s := session{Bench: bench.New(t), masterPrefix: prefixes[0], receiverPrefix: prefixes[1]}
				if keyed {
					keygen := s.Start(nil, s.masterPrefix+"clockctl keygen")
					keygen.Wait()
					s.key = []string{"--key-file", s.Write("key", []byte(keygen.Stdout()))}
				}
				test(t, s)
			})
		}
	}
}

// meet checks that each side has understood the other's reports, and all its other datagrams.
func (s session) meet(t *testing.T, master, receiver *bench.Program) {
	t.Helper()
	receiver.AwaitStatus("network.peer", "studio-a")
	master.AwaitStatus("slaves.0.name", "studio-b")
	s.Await("the receiver's state at the master", func() bool {
		state := master.Status()["slaves.0.state"]
		return state == "acquiring" || state == "locked"
	})
	for _, p := range []*bench.Program{master, receiver} {
		if status := p.Status(); status["network.keyed"] != (s.key != nil) || status.Number("network.rejected") != 0 {
			t.Errorf("%v is keyed: %v, and refused %v datagrams", status["program"], status["network.keyed"], status["network.rejected"])
		}
	}
	receiver.Stop()
	master.Stop()
}

func exact(t *testing.T, from, to *bench.Card) {
	t.Helper()
	v := bench.JudgeExact(from.Source, to.Recording(), 24, 1, 2)
	if sound, _ := v.Sound(); sound == 0 || v.Total().Wrong+v.Total().Repeated > 0 {
		t.Errorf("%s played %.2f s of sound, with %+v", to.Name, sound, v.Total())
	}
}

// The master calls, and the audio goes both ways.
func TestSlaveIsExactAndSteers(t *testing.T) {
	eachWay(t, func(t *testing.T, s session) {
		from, to, address := s.Card(bench.Spec{PPM: 81.25}), s.Card(bench.Spec{}), s.Address()
		slave := s.Serve(to, s.receiverPrefix+"clockslave --name studio-b --servo track --duplex"+roomy+"--listen", address, s.Generator("hm8131", to).Flags(), s.key)
		slave.Status()
		master := s.Serve(from, s.masterPrefix+"clockmaster --name studio-a --duplex"+roomy+"--to", address, s.key)
		to.AwaitSound(enough)
		from.AwaitSound(enough / 3)
		s.Await("the slave's card to be within 20 ppm", func() bool { return math.Abs(to.Hertz()/from.Hertz()-1) < 20e-6 })
		s.meet(t, master, slave)
		exact(t, from, to)
		exact(t, to, from)
	})
}

// The receiver calls, and copies make up for lost packets.
func TestPlayerPlaysTheTones(t *testing.T) {
	eachWay(t, func(t *testing.T, s session) {
		from, to, address := s.Card(bench.Spec{PPM: 81.25, Signal: bench.Tones}), s.Card(bench.Spec{}), s.Address()
		master := s.Serve(from, s.masterPrefix+"clockmaster --name studio-a --redundancy 2"+roomy+"--listen", address, s.key)
		master.Status()
		link := s.Link(address, bench.LAN, bench.Lossy(bench.LAN, 0.02), 1)
		player := s.Serve(to, s.receiverPrefix+"clockplay --name studio-b"+roomy+"--connect", link.Address, s.key)
		to.AwaitSound(enough)
		s.Await("a packet to be recovered", func() bool { return player.Status().Number("playback.recovered") > 0 })
		s.meet(t, master, player)
		v := bench.JudgeTones(from.Source, to.Recording(), 1, 2)
		if sound, _ := v.Sound(); sound < to.Sounded().Seconds()/2 || !(v.Residual() < -110) || !(math.Abs(v.Level()) < 0.01) {
			t.Errorf("of %v played, %.2f s were the tones, at %.3f dB with a residual of %.1f dB", to.Sounded(), sound, v.Level(), v.Residual())
		}
	})
}
