package discovery

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"
)

var hall, stage = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")

func description(name string, session, version, port int, encoding string) string {
	return fmt.Sprintf("v=0\r\no=- %d %d IN IP4 192.0.2.1\r\ns=%s\r\nc=IN IP4 239.69.1.1/32\r\nt=0 0\r\n"+
		"m=audio %d RTP/AVP 97\r\na=rtpmap:97 %s/48000/2\r\n", session, version, name, port, encoding)
}

func deflate(text string) string {
	var b bytes.Buffer
	w := zlib.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	w.Close()
	return b.String()
}

const header4 = "\x00\x12\x34\xc0\x00\x02\x01" // after the first byte

var (
	desk  = description("Desk", 1, 1, 5004, "L24")
	forms = map[string]string{
		"usual":         "\x20" + header4 + sdpType + desk,
		"no type":       "\x20" + header4 + desk,
		"a final zero":  "\x20" + header4 + "Application/SDP\x00" + desk + "\x00",
		"compressed":    "\x21" + header4 + deflate(sdpType+desk),
		"IPv6":          "\x30\x00\x12\x34" + strings.Repeat("\x20", 16) + sdpType + desk,
		"authenticated": "\x20\x02" + header4[1:] + "12345678" + sdpType + desk,
	}
)

func TestEveryFormOfAMessageIsRead(t *testing.T) {
	for name, message := range forms {
		a, err := parse([]byte(message))
		if err != nil || a.Refusal != nil || a.Name != "Desk" || a.hash != 0x1234 || a.Stream.To.String() != "239.69.1.1:5004" || a.Stream.Format.Bits != 24 {
			t.Errorf("%s: %+v, %v", name, a, err)
		}
	}
	if got := string(marshal(hall, 0x1234, false, []byte(desk))); got != forms["usual"] {
		t.Errorf("wrote %q", got)
	}
}

func TestWhatIsNotAnAnnouncementIsRefused(t *testing.T) {
	padding := strings.Repeat("a=x\n", maxBytes/4)
	for name, message := range map[string]string{
		"short": "\x20\x00", "version 2": "\x40" + header4 + desk, "encrypted": "\x22" + header4 + desk,
		"another type": "\x20" + header4 + "text/plain\x00" + desk, "authentication past the end": "\x20\xff" + header4[1:] + desk,
		"long": "\x20" + header4 + desk + padding, "long once inflated": "\x21" + header4 + deflate(desk+padding), "not zlib": "\x21" + header4 + desk,
	} {
		if a, err := parse([]byte(message)); err == nil {
			t.Errorf("%s: %+v", name, a)
		}
	}
}

func heard(t *testing.T, from netip.Addr, hash uint16, deletion bool, text string) Announcement {
	t.Helper()
	a, err := parse(marshal(from, hash, deletion, []byte(text)))
	if err != nil {
		t.Fatal(err)
	}
	a.From = from
	return a
}

func TestTheDirectoryFollowsChanges(t *testing.T) {
	var d Directory
	for _, step := range []struct {
		what string
		a    Announcement
		want string
	}{
		{"the first", heard(t, hall, 1, false, desk), "Desk 5004"},
		{"a repeat", heard(t, hall, 1, false, desk), "Desk 5004"},
		{"a new port", heard(t, hall, 2, false, description("Desk", 1, 2, 5006, "L24")), "Desk 5006"},
		{"a restart", heard(t, hall, 3, false, description("Desk", 2, 1, 5006, "L16")), "Desk 5006"},
		{"another with the same o= line", heard(t, hall, 4, false, description("Amp", 2, 1, 5008, "L16")), "Amp 5008, Desk 5006"},
		{"another host with that name", heard(t, stage, 4, false, description("Amp", 2, 1, 5010, "L16")), "Amp 5008, Amp 5010, Desk 5006"},
		{"a stranger's deletion", heard(t, stage, 3, true, "o=- 2 1 IN IP4 192.0.2.1"), "Amp 5008, Amp 5010, Desk 5006"},
		{"a deletion", heard(t, hall, 4, true, "o=- 2 1 IN IP4 192.0.2.1"), "Amp 5010, Desk 5006"},
		{"an encoding that cannot be played", heard(t, hall, 5, false, description("Desk", 2, 2, 5006, "AM824")), "Amp 5010, Desk 0"},
	} {
		d.Add(step.a)
		var got []string
		for _, s := range d.Sessions {
			got = append(got, fmt.Sprint(s.Name, " ", s.Stream.To.Port()))
		}
		if strings.Join(got, ", ") != step.want {
			t.Fatalf("after %s: %q, want %s", step.what, got, step.want)
		}
	}
	for i := range MaxSessions {
		d.Add(heard(t, hall, 9, false, description(fmt.Sprint(i), 10+i, 1, 5004, "L24")))
	}
	if len(d.Sessions) != MaxSessions || !d.Full {
		t.Errorf("%d sessions, and Full is %v", len(d.Sessions), d.Full)
	}
}

func TestAFloodIsLimitedAndHidesNoOtherSender(t *testing.T) {
	var limit rateLimit
	now, passed := time.Now(), 0
	count := func(from netip.Addr) {
		if limit.allow(from, now) {
			passed++
		}
	}
	for range 5000 {
		count(hall)
	}
	count(stage)
	if passed != maxPerSender+1 {
		t.Errorf("%d passed", passed)
	}
	for from, i := stage, 0; i < 5000; from, i = from.Next(), i+1 {
		count(from)
	}
	if passed != maxPerSecond || len(limit.counts) > maxPerSecond || !limit.allow(hall, now.Add(time.Second)) {
		t.Errorf("%d passed, of %d senders", passed, len(limit.counts))
	}
}

func TestOnlyPlainStreamsAreAnnouncedToPipeWire(t *testing.T) {
	for _, c := range []struct {
		to    string
		plain bool
		want  string
	}{
		{"239.69.1.1", true, "[239.255.255.255 224.0.0.56]"}, {"192.0.2.7", false, "[239.255.255.255]"},
		{"233.252.0.1", false, "[239.255.255.255 224.2.127.254]"}, {"ff15::6901", true, "[ff05::2:7ffe]"},
	} {
		got := groupsFor(netip.MustParseAddr(c.to), c.plain)
		if fmt.Sprint(got) != c.want || !slices.Contains(slices.Concat(groups4, groups6), got[0]) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, message := range forms {
		f.Add([]byte(message))
	}
	f.Add([]byte("\x24" + header4 + "o=- 1 1 IN IP4 192.0.2.1"))
	f.Add([]byte("\x20" + header4 + description("\x1b[2J\u202e\xff"+strings.Repeat("é", 200), 1, 1, 5004, "\x1b[2J")))
	f.Fuzz(func(t *testing.T, message []byte) {
		a, err := parse(message)
		if err != nil {
			return
		}
		shown := a.Name
		if a.Refusal != nil {
			shown += a.Refusal.Error()
		}
		if strings.ContainsFunc(shown, func(r rune) bool { return !unicode.IsGraphic(r) }) || !utf8.ValidString(shown) ||
			utf8.RuneCountInString(a.Name) > maxName || CleanName(a.Name) != a.Name {
			t.Errorf("shows %q", shown)
		}
		if !a.Deleted && (!a.Concerns(a) || a.Refusal == nil && a.Stream.Format.Channels < 1) {
			t.Errorf("%+v", a)
		}
	})
}
