package sdpfile

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"clocklink/internal/audio/pcm"
)

const stageBox = `v=0
o=- 41 42 IN IP4 192.0.2.10
s=Stage box : 1-8
c=IN IP4 239.69.0.1/32
t=0 0
a=keywds:stage
m=audio 5006 RTP/AVP 101
i=8 channels
c=IN IP4 239.69.0.2/15
a=source-filter:incl IN IP4 239.69.0.2 192.0.2.10
a=source-filter: incl IN IP4 239.69.0.3 192.0.2.11
a=rtpmap:101 L24/96000/8
a=ptime:0.125
a=mediaclk:direct=0 rate=96000
`

func TestFilesAsUsersSaveThem(t *testing.T) {
	want := Stream{
		Name: "Stage box : 1-8", Origin: "192.0.2.10", To: netip.MustParseAddrPort("239.69.0.2:5006"),
		Sources: []netip.Addr{netip.MustParseAddr("192.0.2.10")}, PayloadType: 101, Format: pcm.Format{Rate: 96000, Channels: 8, Bits: 24},
	}
	change := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(stageBox) }
	wide, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(stageBox)
	for name, text := range map[string]string{
		"clean": stageBox, "UTF-16": wide, "BOM and CRLF": "\ufeff" + change("\n", "\r\n"), "no last line end": strings.TrimSpace(stageBox),
		"pasted": "SDP:\n" + change("\n", " \n\n\t"), "case": change("L24", "l24", "RTP/AVP", "rtp/avp", "m=audio", "M=Audio"),
		"out of order":         change("c=IN IP4 239.69.0.2/15\n", "", "a=ptime", "c=IN IP4 239.69.0.2/15\na=ptime"),
		"after other streams":  change("m=audio", "m=video 5000 RTP/AVP 96\nm=audio 5002 RTP/AVP 0\nm=audio"),
		"second payload type":  change("AVP 101", "AVP 8 101"),
		"a redundant twin too": stageBox + "m=audio 5008 RTP/AVP 101\na=rtpmap:101 L24/96000/8\n",
	} {
		path := filepath.Join(t.TempDir(), "in.sdp")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := Read(path); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestImpliedFormats(t *testing.T) {
	for lines, want := range map[string]pcm.Format{
		"10":                        {Rate: 44100, Channels: 2, Bits: 16},
		"96\na=rtpmap:96 L16/48000": {Rate: 48000, Channels: 1, Bits: 16},
	} {
		if got, err := parse("c=IN IP4 studio.example\nm=audio 5004 RTP/AVP " + lines); err != nil || got.Format != want || got.To.Port() != 5004 {
			t.Errorf("%q: got %+v, %v", lines, got, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, c := range [][3]string{
		{"L24", "AM824", `"AM824", not 16 or 24 bit linear PCM`},
		{"101 L24", "100 AM824", `"AM824"`},
		{"101 L24", "100 L24", "no a=rtpmap"},
		{"AVP 101", "AVP 0", `"PCMU"`},
		{"96000/8", "8000/8", "L24/8000/8"},
		{"96000/8", "96000/65", "64 channels"},
		{"/96000/8", "", `"L24"`},
		{"RTP/AVP", "RTP/SAVP", "plain RTP"},
		{"m=audio", "m=video", "no audio stream"},
		{"5006", "70000", "not a valid SDP file"},
		{"c=IN", "x=IN", "no c= line"},
	} {
		if _, err := parse(strings.ReplaceAll(stageBox, c[0], c[1])); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q: got %v, want %q", c[1], err, c[2])
		}
	}
}

func TestWrittenFilesReadBack(t *testing.T) {
	for to, line := range map[string]string{
		"192.0.2.7:5004": "c=IN IP4 192.0.2.7\r\n", "239.69.0.1:5004": "c=IN IP4 239.69.0.1/16\r\n", "[ff15::1]:5004": "c=IN IP6 ff15::1\r\n",
	} {
		path := filepath.Join(t.TempDir(), "out.sdp")
		s := Stream{Name: "hall", Origin: "192.0.2.1", To: netip.MustParseAddrPort(to), TTL: 16, PayloadType: 96, Format: pcm.Format{Rate: 48000, Channels: 2, Bits: 16}}
		if _, err := Write(path, s); err != nil {
			t.Fatal(err)
		}
		text, _ := os.ReadFile(path)
		got, err := Read(path)
		got.TTL = s.TTL
		if err != nil || !reflect.DeepEqual(got, s) || !strings.Contains(string(text), line) {
			t.Errorf("got %+v, %v, from\n%s", got, err, text)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(stageBox)
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parse(text)
		if err == nil && (s.Format.Rate < pcm.MinRate || s.Format.Channels < 1 || s.Format.Bits == 0 || s.To.Port() == 0 || s.PayloadType > 127) {
			t.Errorf("%+v", s)
		}
		if err != nil && strings.ContainsAny(err.Error(), "\n\x1b") {
			t.Errorf("%q", err)
		}
	})
}

func TestSourceFilters(t *testing.T) {
	for filter, want := range map[string]string{
		"incl IN IP4 239.69.0.2 0.0.0.0":                 "[] []",
		"incl IN IP4 239.69.0.2/15 192.0.2.1 192.0.2.2":  "[192.0.2.1 192.0.2.2] []",
		"excl IN IP4 * 192.0.2.1":                        "[] [192.0.2.1]",
		"EXCL IN IP4 239.69.0.2 0.0.0.0 192.0.2.1 ::1 x": "[] [192.0.2.1]",
		"excl IN IP4 239.69.0.3 192.0.2.1":               "[] []",
	} {
		s, err := parse(strings.Replace(stageBox, "incl IN IP4 239.69.0.2 192.0.2.10", filter, 1))
		if got := fmt.Sprint(s.Sources, s.Excluded); err != nil || got != want {
			t.Errorf("%s: got %s, %v", filter, got, err)
		}
	}
}

func TestTwoPaths(t *testing.T) {
	text := strings.Replace(stageBox, "a=keywds:stage", "a=group:DUP Red blue", 1) + `a=mid:Red
m=audio 5010 RTP/AVP 101
c=IN IP4 239.69.9.9/15
a=mid:another
m=audio 5008 RTP/AVP 102
c=IN IP4 239.70.0.2/15
a=source-filter: incl IN IP4 239.70.0.2 198.51.100.10
a=rtpmap:102 L24/96000/8
a=mid:blue
`
	s, err := parse(text)
	if err != nil || s.Second == nil || fmt.Sprint(s.To, s.Sources, s.Second.To, s.Second.Sources, s.Second.PayloadType) !=
		"239.69.0.2:5006 [192.0.2.10] 239.70.0.2:5008 [198.51.100.10] 102" {
		t.Fatalf("%+v and %+v, %v", s, s.Second, err)
	}
	s.Sources, s.Second.Sources = nil, nil
	written, _ := s.Marshal(NewVersion())
	if again, err := parse(string(written)); err != nil || !reflect.DeepEqual(again, s) {
		t.Errorf("%s is read as %+v, %v", written, again, err)
	}
	for _, c := range [][3]string{{"102 L24", "102 L16", "the two paths"}, {"102 L24", "102 AM824", "on the second path"}} {
		if _, err := parse(strings.Replace(text, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s: %v", c[1], err)
		}
	}
	for _, c := range [][2]string{{"DUP", "LS"}, {"audio 5008", "audio 0"}, {"Red blue", "another blue"}, {"DUP Red blue", ""}} {
		if s, err := parse(strings.Replace(text, c[0], c[1], 1)); err != nil || s.Second != nil {
			t.Errorf("with %q: %+v, %v", c[1], s.Second, err)
		}
	}
}
