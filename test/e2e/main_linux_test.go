package e2e

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"clocklink/test/bench"
)

const (
	masterPPM = 81.25
	// roomy goes with a receiver's --buffer 300ms. With them, sound gets through a busy host.
	roomy = " --device-latency 200ms "
	// enough is how much sound a test judges.
	enough = 2 * time.Second
)

func TestMain(m *testing.M) {
	// The runs mostly wait, so more of them fit than there are cores. -parallel still overrides it.
	if err := flag.Set("test.parallel", "12"); err != nil {
		panic(err)
	}
	bench.Main(m.Run)
}

func newBench(t *testing.T) *bench.Bench {
	t.Helper()
	t.Parallel()
	return bench.New(t)
}

// despiteStalls repeats an attempt until it returns nil in place of a program that gave up. A long stall
// makes an instrument's answer time out, or leaves too little to measure, and that ends with status 1.
func despiteStalls(t *testing.T, attempt func() *bench.Program) {
	t.Helper()
	const attempts = 5
	for n := 1; ; n++ {
		p := attempt()
		if p == nil {
			return
		}
		if status := p.Wait(); status != 1 || n == attempts {
			t.Fatalf("attempt %d ended with status %d", n, status)
		}
	}
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, within)
	}
}

func contains(t *testing.T, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Errorf("%q is missing from %q", want, text)
	}
}

// exact checks every frame that a card has played: it is silence, or those inputs of the other card,
// in order.
func exact(t *testing.T, from, to *bench.Card, bits int, inputs ...int) {
	t.Helper()
	v := bench.JudgeExact(from.Source, to.Recording(), bits, inputs...)
	if sound, _ := v.Sound(); sound == 0 || v.Total().Wrong+v.Total().Repeated+to.Stray() > 0 {
		t.Errorf("%s played %.2f s of sound, %d wrong frames, %d repeated ones and %d stray samples",
			to.Name, sound, v.Total().Wrong, v.Total().Repeated, to.Stray())
	}
}

// clean checks that most of what a card played, silence aside, was the tones at their level.
func clean(t *testing.T, source bench.Source, to *bench.Card, residual float64, inputs ...int) bench.Verdict {
	t.Helper()
	v := bench.JudgeTones(source, to.Recording(), inputs...)
	near(t, "the level in dB", v.Level(), 0, 0.01)
	if sound, _ := v.Sound(); sound < to.Sounded().Seconds()/2 || !(v.Residual() < residual) || to.Stray() > 0 {
		t.Errorf("%s played %v, of which %.2f s were the tones, with a residual of %.1f dB and %d stray samples",
			to.Name, to.Sounded(), sound, v.Residual(), to.Stray())
	}
	return v
}

// refuses checks that a program ends with status 1 and one line, which names the cause.
func refuses(t *testing.T, p *bench.Program, cause string) {
	t.Helper()
	if status := p.Wait(); status != 1 || strings.Count(p.Stderr(), "\n") != 1 || p.Stdout() != "" {
		t.Errorf("want status 1 and one line, got %d and %q", status, p.Stdout()+p.Stderr())
	}
	contains(t, p.Stderr(), cause)
}

// logs waits for an entry of the log in which that field holds all the words.
func logs(b *bench.Bench, p *bench.Program, key string, words ...string) {
	b.Await(fmt.Sprintf("%q in a log's %s", words, key), func() bool {
		return slices.ContainsFunc(p.Log(key), func(entry bench.Fields) bool {
			return !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(fmt.Sprint(entry[key]), w) })
		})
	})
}

// faults waits for a fault, and checks that it names the cause and that no sound is claimed.
func faults(t *testing.T, p *bench.Program, cause string) {
	t.Helper()
	status := p.AwaitStatus("state", "fault")
	contains(t, fmt.Sprint(status["fault"]), cause)
	if status["sounding"] != false {
		t.Errorf("sounding is %v in a fault", status["sounding"])
	}
}

// gaveUp checks that a program which has begun to log ends with status 1, and names the causes.
func gaveUp(t *testing.T, p *bench.Program, causes ...string) {
	t.Helper()
	if status := p.Wait(); status != 1 {
		t.Errorf("the status is %d, want 1", status)
	}
	lines := strings.Split(strings.TrimSpace(p.Stderr()), "\n")
	for _, cause := range causes {
		contains(t, lines[len(lines)-1], cause)
	}
}

func TestBadFlagsAreRefusedInOneLine(t *testing.T) {
	b := newBench(t)
	for _, program := range []string{"clockmaster", "clockslave", "clockplay", "clockctl"} {
		refuses(t, b.Start(nil, program, "--nonsense"), "--nonsense")
	}
	refuses(t, b.Start(nil, "clockmaster --bits 20 --to", b.Address()), "--bits")
	refuses(t, b.Start(nil, "clockslave --servo guess --listen", b.Address()), "--servo")
	refuses(t, b.Start(nil, "clockplay --method guess --listen", b.Address()), "guess")
	refuses(t, b.Start(nil, "clockctl simulate --network pigeon"), "pigeon")
}
