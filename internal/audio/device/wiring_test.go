package device

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	_ "clocklink/internal/app/spelling"
)

func list(t testing.TB, text string) List {
	l, err := ParseList(text)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestListsAsPeopleTypeThem(t *testing.T) {
	for text, want := range map[string]List{
		"3,4": {2, 3}, "1-4": {0, 1, 2, 3}, " 8 ; 7 ": {7, 6}, "1 – 2, 07": {0, 1, 6}, "5 6": {4, 5}, "": nil,
	} {
		if got := list(t, text); !slices.Equal(got, want) {
			t.Errorf("%q is %v, want %v", text, []int(got), []int(want))
		}
	}
	for _, text := range []string{"0", "-1", "4-3", "3.4", "left", "1-", "257", "1-65", "1-99999999999999999999"} {
		if l, err := ParseList(text); err == nil {
			t.Errorf("%q is %v", text, l)
		}
	}
}

func FuzzParseList(f *testing.F) {
	f.Add("1-8, 11;12")
	f.Fuzz(func(t *testing.T, text string) {
		if l, err := ParseList(text); err == nil && (!slices.Equal(list(t, l.String()), l) || l.Span() > highestChannel) {
			t.Errorf("%q is %v", text, []int(l))
		}
	})
}

func TestRoutes(t *testing.T) {
	for _, c := range []struct {
		outputs, picks        string
		channels, stream, has int
		want                  string
	}{
		{stream: 2, has: 18, want: "[1 2 0 0"},
		{stream: 3, has: 18, want: "[1 2 3 0"},
		{stream: 1, has: 18, want: "[1 1 0 0"},
		{stream: 1, has: 1, want: "[1]"},
		{stream: 1, has: 8, channels: 2, want: "[1 1 0 0"},
		{stream: 1, has: 4, outputs: "3,4", want: "[0 0 1 1]"},
		{stream: 1, has: 4, outputs: "3", want: "[0 0 1 0]"},
		{stream: 2, has: 4, outputs: "4,1-3", want: "[2 0 0 1]"},
		{stream: 8, has: 2, picks: "6,5", want: "[6 5]"},
		{stream: 8, has: 2, picks: "6", channels: 8, want: "[6 6]"},
		{stream: 8, has: 2, want: "the stream has 8 channels and this card 2: choose some with --stream-channels"},
		{stream: 8, has: 18, outputs: "7,8", want: "--stream-channels"},
		{stream: 8, has: 18, channels: 2, want: "--stream-channels"},
		{stream: 2, has: 18, picks: "5,6", want: "no channel 6"},
	} {
		w := Wiring{Channels: c.channels, Outputs: list(t, c.outputs), Stream: list(t, c.picks)}
		r, err := w.Route(c.stream, c.has)
		got := fmt.Sprint(err)
		if err == nil {
			picked, out := make([]int32, len(r.Picks)), make([]int32, c.has)
			r.Picks.Gather(picked, []int32{1, 2, 3, 4, 5, 6, 7, 8}, c.stream)
			r.Scatter(out, picked, c.has)
			got = fmt.Sprint(out)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v: %s", c, got)
		}
	}
}

func TestChannelsThatACardLacksAreNamed(t *testing.T) {
	info := Info{Name: "USB", Input: Side{Channels: 2, Most: 2}, Output: Side{Channels: 2, Most: 8}}
	for want, w := range map[string]Wiring{
		"":                           {Inputs: List{1}, Outputs: List{7}, Channels: 64},
		"2 inputs at this rate":      {Inputs: List{2}},
		"give --outputs from 1 to 8": {Outputs: List{8}},
		"--channels 2 or fewer":      {Channels: 3},
	} {
		if got := fmt.Sprint(w.Fits(info)); !strings.Contains(got, cmp.Or(want, "<nil>")) {
			t.Errorf("%+v: %s", w, got)
		}
	}
}
