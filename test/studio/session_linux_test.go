package studio

import (
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"clocklink/test/bench"
)

func TestASlaveFindsAPlainStreamTakesItsRateAndLocks(t *testing.T) {
	b := newBench(t)
	from, to := b.Card(bench.Spec{Rate: 44100, PPM: 81.25}), b.Card(bench.Spec{Rate: 44100})
	m := b.Serve(from, master+"--rate 44100 --plain --announce --to 239.69.1.1:5004 --write-sdp hall.sdp --name", "Great hall")
	m.AwaitStatus("sounding", true)
	s := b.Serve(to, "clockslave --servo track"+receives+"--session", "Great hall", b.Generator("si5351", to).Flags())
	to.AwaitSound(enough)
	s.AwaitStatus("state", "locked")
	s.Stop()
	exact(t, from.Source, to, 24, time.Time{})
	if off := to.Hertz()/from.Hertz() - 1; max(off, -off) > 40e-6 {
		t.Errorf("locked %.1f ppm off", off*1e6)
	}
	if status := m.Status(); status["state"] != "sending" || status["slaves.0.state"] != nil {
		t.Errorf("a plain master waits for reports: %v", status)
	}
	text, err := os.ReadFile(b.Path("hall.sdp"))
	for _, line := range []string{"s=Great hall", "a=ptime:1.088", "a=ts-refclk:local", "a=mediaclk:sender", "IN IP4 192.0.2.1"} {
		if err != nil || !strings.Contains(string(text), line+"\r\n") || strings.Contains(string(text), "rtcp") {
			t.Errorf("no %s in %q, %v", line, text, err)
		}
	}
}

func TestAFollowedSessionSurvivesANewDescription(t *testing.T) {
	b := newBench(t)
	from, to := b.Card(bench.Spec{}), b.Card(bench.Spec{})
	s := b.Serve(to, "clockslave --generator none --rate 48000 --session Stage"+receives)
	awaitFault(b, s, `no session named "Stage"`)

	m := b.Serve(from, master+"--name Stage --announce --to 239.69.1.2:5006")
	to.AwaitSound(enough / 2)
	m.AwaitStatus("slaves.0.sounding", true)
	// One of the same name does not displace it.
	other := b.Serve(b.Card(bench.Spec{}), master+"--name Stage --announce --plain --to 239.69.1.3:5008")
	b.Await("a warning of the second", func() bool { return strings.Contains(s.Stderr(), "second session") })
	other.Stop()
	to.AwaitSound(enough / 4)
	m.Kill()
	awaitFault(b, s, "no audio comes")
	exact(t, from.Source, to, 24, time.Time{})

	changed := time.Now()
	m = b.Serve(from, master+"--name Stage --announce --plain --packet-time 4ms --bits 16 --to 239.69.1.4:5010")
	to.AwaitSound(enough / 2)
	m.Stop()
	awaitFault(b, s, "has ended")
	exact(t, from.Source, to, 16, changed)
}

func TestStreamsSaysWhatCanBePlayedAndNamesStayText(t *testing.T) {
	b := newBench(t)
	conn, err := net.Dial("udp4", "239.255.255.255:9875")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	announce := func() {
		for i, s := range [][3]string{{"Z1 \x1b[2J<b>", "239.69.1.5", "L24"}, {"Z2", "239.69.1.6", "AM824"}, {"Z3", "192.0.2.99", "L16"}} {
			fmt.Fprintf(conn, "\x20\x00\x00%c\x7f\x00\x00\x01application/sdp\x00v=0\r\no=- %[1]d 1 IN IP4 192.0.2.1\r\ns=%s\r\nc=IN IP4 %s\r\nt=0 0\r\n"+
				"m=audio 5012 RTP/AVP 98\r\na=rtpmap:98 %s/96000/8\r\n", i+1, s[0], s[1], s[2])
		}
	}
	p := b.Serve(b.Card(bench.Spec{}), "clockplay --session Z2"+receives)
	done := make(chan struct{})
	defer close(done)
	go func() {
		for ticker := time.NewTicker(100 * time.Millisecond); ; announce() {
			select {
			case <-ticker.C:
			case <-done:
				return
			}
		}
	}()
	list := func(flags string) string {
		p := b.Start(nil, "clockctl streams --seconds 1.5 "+flags)
		if p.Wait() != 0 {
			t.Fatal(p.Stderr())
		}
		return p.Stdout()
	}
	table, object := list(""), list("--json --interface eth0")
	awaitFault(b, p, "AM824")
	words := strings.Join(strings.Fields(table), " ")
	for _, want := range []string{
		"Z1 \ufffd[2J<b> 192.0.2.1 239.69.1.5:5012 L24/96000/8 yes Z2 192.0.2.1 - - no: the stream is \"AM824\"", "L16/96000/8 no: it is sent to another host",
	} {
		if !strings.Contains(words, want) {
			t.Errorf("no %q in %q", want, words)
		}
	}
	if bench.Parse(object)["complete"] != true || strings.Count(object, `"name": "Z`) != 3 {
		t.Errorf("got %s", object)
	}
}

func TestFFmpegsAnnouncedStreamIsPlayed(t *testing.T) {
	b := newBench(t, "ffmpeg")
	to, signal := b.Card(bench.Spec{}), bench.Named(48000, 2, 1)
	b.Serve(to, "clockslave --generator none --rate 48000 --session FFmpeg"+receives).Started()
	began := time.Now()
	b.Start(nil, "ffmpeg -nostdin -v error -re -i", b.WAV("in.wav", signal, 60*time.Second),
		strings.Fields("-c:a pcm_s24be -metadata title=FFmpeg -f sap sap://239.69.1.7:5014"))
	to.AwaitSound(enough)
	exact(t, bench.Cued(signal, began.Add(-time.Second)), to, 24, time.Time{})
}

func TestSettingsThatCannotWorkTogetherAreRefused(t *testing.T) {
	b := newBench(t)
	const to = "clockmaster --to 239.69.1.10 "
	for command, cause := range map[string]string{
		to + "--plain --redundancy 1":            "leave out --key-file, --redundancy, --listen and --duplex",
		to + "--plain --duplex":                  "bare RTP one way",
		to + "--plain --listen :5020":            "bare RTP one way",
		to + "--plain --packet-time 0":           "--packet-time is 0s: give 125µs to 20ms",
		to + "--plain --channels 9":              "which holds 938µs: shorten --packet-time",
		to + "--packet-time 4ms":                 "add --plain",
		to + "--announce --redundancy 1":         "with --announce, leave out",
		"clockmaster --listen :5020 --announce":  "--announce describes the stream to the first --to",
		"clockslave --session A --listen :5020":  "leave out --listen",
		"clockplay --session A --connect studio": "leave out --listen, --connect",
		"clockplay --file a.wav --duplex":        "--file plays with no master",
		"clockctl streams --seconds 0":           "--seconds 0",
		"clockctl streams --interface nonesuch":  "check --interface",
	} {
		if p := b.Start(nil, command); p.Wait() != 1 || !strings.Contains(p.Stderr(), cause) {
			t.Errorf("%s: got %q, want %q", command, p.Stderr(), cause)
		}
	}
}

func TestASessionIsFoundOnAnInterfaceThatComesLater(t *testing.T) {
	b := newBench(t)
	from, to := b.Card(bench.Spec{}), b.Card(bench.Spec{})
	b.Serve(to, "clockslave --generator none --rate 48000 --session Late"+receives).Started()
	script := "ip link add late0 type veth peer late1; ip link set late1 up; ip link set late0 up; ip addr add 198.51.100.1/24 dev late0"
	if p := b.Start(nil, "sh -ec", script); p.Wait() != 0 {
		t.Fatal(p.Stderr())
	}
	defer func() { b.Start(nil, "ip link del late0").Wait() }()
	// The routing table would join the group on eth0.
	b.Serve(from, master+"--name Late --plain --announce --interface late0 --to 239.69.1.11:5022")
	to.AwaitSound(enough / 2)
	exact(t, from.Source, to, 24, time.Time{})
}
