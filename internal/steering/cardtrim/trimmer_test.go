package cardtrim

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/steering/cardctl"
	"clocklink/wordclock"
)

func TestTheCardKeepsThePhaseOfAnyFrequency(t *testing.T) {
	for _, rate := range []int64{44100, 48000, 96000, 176400} {
		t.Run(fmt.Sprint(rate), func(t *testing.T) {
			onEveryCard(t, rate, func(b *bench) {
				trimmer, random := b.attach(), rand.New(rand.NewPCG(uint64(rate), 1))
				for range 4 {
					f := b.config.Nominal.Shift(wordclock.PPM(random.Float64()*360 - 180))
					trimmer.Request(f)
					time.Sleep(15 * time.Second)
					state := trimmer.State()
					if drift := b.drift(float64(state.Hertz), 5*time.Second); drift > 3e-6 || state.Busy || state.Fault != "" ||
						math.Abs(float64(state.Hertz-f)) > 1e-3 {
						b.Fatalf("asked for %v Hz, it is at %+v and drifts by %.3g s", f, state, drift)
					}
				}
				if most := max(0.25, float64(trimmer.Trim().Step(b.config.Nominal))*1.001); b.largestMove > most {
					b.Errorf("the rate moved by %v Hz at once, where %v is allowed", b.largestMove, most)
				}
			})
		})
	}
}

func TestNoRequestLeavesTheRange(t *testing.T) {
	onEveryCard(t, 48000, func(b *bench) {
		trimmer := b.attach()
		for _, f := range []float64{1e9, math.NaN(), math.Inf(-1)} {
			trimmer.Request(wordclock.Hertz(f))
			time.Sleep(10 * time.Second)
			state := trimmer.State()
			ppm := math.Abs(b.hertz(48000, b.holds())/48000-1) * 1e6
			if ppm > 200.001 || ppm < 180 || b.drift(float64(state.Hertz), 5*time.Second) > 3e-6 ||
				math.Abs(math.Abs(float64(state.Hertz.From(48000)))-float64(trimmer.Range())) > 1e-6 {
				b.Errorf("after %v the card is %v ppm off, and the state %+v", f, ppm, state)
			}
		}
	})
}

func TestAForgottenTrimIsPutBackAndIsNoFault(t *testing.T) {
	onEveryCard(t, 48000, func(b *bench) {
		b.config.Start = 48003.9
		trimmer := b.attach()
		go func() {
			for range 3 {
				time.Sleep(1010 * time.Millisecond)
				b.forget()
			}
		}()
		if drift := b.drift(48003.9, 5*time.Second); drift > 3*5e-6 || trimmer.Status().Faults != 0 {
			b.Errorf("it drifts by %.3g s; %+v", drift, trimmer.Status())
		}
	})
}

func TestWhatWasThereIsPutBack(t *testing.T) {
	onEveryCard(t, 48000, func(b *bench) {
		b.value, b.misread = b.value+3, 0
		was := b.holds()
		trimmer := b.attach()
		if f := float64(trimmer.State().Hertz); !trimmer.Trim().kind.measures && math.Abs(f-b.hertz(48000, was)) > 1e-3 {
			b.Errorf("it starts at %v Hz, not at the trim that it found", f)
		}
		trimmer.Request(47995)
		time.Sleep(5 * time.Second)
		// The card is opened anew, which must neither lose the trim nor take it for what was found.
		if err := trimmer.Attach(b.card, func() error { return nil }); err != nil || b.drift(47995, time.Second) > 3e-6 {
			b.Errorf("it is at %d after a second opening: %v", b.holds(), err)
		}
		trimmer.Close()
		time.Sleep(time.Second)
		if b.holds() != was || b.closed != 2 {
			b.Errorf("it was %d and is %d; closed %d times", was, b.holds(), b.closed)
		}
	})
}

func TestACardThatDoesNotOpenIsNotTouched(t *testing.T) {
	onEveryCard(t, 48000, func(b *bench) {
		b.config.Start = 48003.9
		trimmer, err := New(b.card, b.config, zerolog.Nop())
		if err != nil {
			b.Fatal(err)
		}
		err = trimmer.Attach(b.card, func() error { return errors.New("in use") })
		time.Sleep(time.Second)
		trimmer.Close()
		if err == nil || b.largestMove != 0 || b.closed != 1 {
			b.Errorf("%v; it moved by %v Hz, and was closed %d times", err, b.largestMove, b.closed)
		}
	})
}

func TestLastingTroubleIsAFaultUntilItEnds(t *testing.T) {
	for says, trouble := range map[string]func(b *bench, on bool){
		"plugged in": func(b *bench, on bool) { b.with(func() { b.gone = on }) },
		"no other program": func(b *bench, on bool) {
			if on {
				b.forget()
			}
		},
	} {
		t.Run(says, func(t *testing.T) {
			onEveryCard(t, 48000, func(b *bench) {
				b.config.Start = 48003.9
				trimmer := b.attach()
				if trimmer.Trim().kind.measures && says == "no other program" {
					return // only the servo can tell
				}
				for range 100 {
					trouble(b, true)
					time.Sleep(11 * time.Millisecond)
				}
				if fault := trimmer.State().Fault; !strings.Contains(fault, says) || trimmer.Status().Connected == b.gone {
					b.Errorf("the fault is %q; %+v", fault, trimmer.Status())
				}
				trouble(b, false)
				time.Sleep(time.Second)
				if status := trimmer.Status(); trimmer.State().Fault != "" || status.Faults != 1 || !status.Connected {
					b.Errorf("afterwards %+v, %+v", trimmer.State(), status)
				}
			})
		})
	}
}

func TestCardsThatCannotBeTrimmed(t *testing.T) {
	for name, controls := range map[string][]cardctl.Control{
		"none": nil, "an older HDSP": {readOnlyRate}, "a gadget that only captures": {integer("Capture Pitch 1000000", 0, 0, 750000, 1005000)},
		"aloop's other side": {shift(0, 0)},
	} {
		_, err := New(&card{specimen: specimen{name: name, controls: controls}}, Config{Nominal: 48000, Range: 200}, zerolog.Nop())
		for _, k := range kinds {
			if err == nil || !strings.Contains(err.Error(), k.cards) {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
	onEveryCard(t, 48000, func(b *bench) {
		b.config.Range = 0.5
		if _, err := New(b.card, b.config, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "widen") {
			b.Errorf("a range of less than a step gives %v", err)
		}
	})
}
