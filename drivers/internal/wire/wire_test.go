package wire

import (
	"math"
	"math/rand"
	"strconv"
	"strings"
	"testing"
	"testing/quick"

	"clocklink/drivers/internal/script"
	"clocklink/wordclock"
)

func TestNumber(t *testing.T) {
	for reply, want := range map[string][2]float64{
		"FRQ:48.004E+3":      {48004, 1},
		"+4.80039000000E+04": {48003.9, 1e-7},
		"1.920001E+05":       {192000.1, 0.1},
		"00048000.250000":    {48000.25, 1e-6},
		"48,0039 kHz":        {48003.9, 0.1},
		"1.5MHZ":             {1.5e6, 1e5},
		"48000HZ":            {48000, 1},
		"500MV":              {0.5, 1e-3},
		"-.25V":              {-0.25, 0.01},
		"4 Vpp":              {4, 1},
	} {
		if value, digit, ok := Number(reply); !ok || value != want[0] || digit != want[1] {
			t.Errorf("%q gives %v, %v, %v; want %v", reply, value, digit, ok, want)
		}
	}
	for _, reply := range []string{"", ".", "-", "FRQ:", "NaN", "Inf", "1e999", "1.2.3", "0x10", "48000 49000", `-113,"Undefined header"`} {
		if value, _, ok := Number(reply); ok {
			t.Errorf("%q is taken for %v", reply, value)
		}
	}
}

func TestDecimalKeepsEveryMicrohertz(t *testing.T) {
	exact := func(n uint64) bool {
		f := float64(n%768e9) / 1e6
		text := Decimal(f)
		back, err := strconv.ParseFloat(text, 64)
		return err == nil && back == f && !strings.ContainsAny(text, "eE")
	}
	if err := quick.Check(exact, &quick.Config{MaxCount: 2000, Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}

func TestReadingAllowsForItsDigits(t *testing.T) {
	r := Reading(48003.9, 0.01, 6)
	for f, want := range map[wordclock.Hertz]bool{48003.9: true, 48003.908: true, 48003.91: false, 48003.89: false} {
		if r.Matches(f) != want {
			t.Errorf("%+v matches %v: want %v", r, f, want)
		}
	}
	if r := Reading(48000, 1000, 6); r.Matches(48000.25) {
		t.Errorf(`"4.8E+4" has dropped its zeros, but gives %+v`, r)
	}
}

func TestAsk(t *testing.T) {
	port := script.New(t)
	conn := Conn{Port: port, End: "\n"}
	var got string
	ask := func() (err error) {
		got, err = conn.Ask("Q?")
		return err
	}
	for _, lines := range [][]string{
		{"Q?\n", "42\r\n"},
		{"Q?\n", "\r\n\x134\x112 \r"},
		{"Q?\n", "", "Q?\n", "42\n"},
	} {
		if port.Expect(ask, lines...); got != "42" {
			t.Errorf("%q gives %q", lines, got)
		}
	}
	if err := port.Play(ask, "Q?\n", "", "Q?\n", ""); !Silent(err) {
		t.Errorf("silence gives %v", err)
	}
	for _, reply := range []string{"4800", strings.Repeat("4", 2*longestReply) + "\n"} {
		if err := port.Play(ask, "Q?\n", reply); err == nil || Silent(err) || len(err.Error()) > 200 {
			t.Errorf("a reply with no end in sight gives %v", err)
		}
	}
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"FRQ:48.004E+3", "48,0039 kHz", "-.25V", "9E99", strings.Repeat("9", 400)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, reply string) {
		value, digit, ok := Number(reply)
		if !ok {
			return
		}
		if math.IsNaN(value) || math.IsInf(value, 0) || !(digit >= 0) {
			t.Errorf("got %v, %v", value, digit)
		}
		if plain, err := strconv.ParseFloat(reply, 64); err == nil && plain != value {
			t.Errorf("got %v, want %v", value, plain)
		}
	})
}
