//go:build linux

package compat

import (
	"bytes"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// studio is a host with all that the configuration files name.
type studio struct {
	*host
	a, b, c *peer // at studio-a.example and the like
	listen  netip.AddrPort
}

func newStudio(t *testing.T) *studio {
	s := &studio{newHost(t), newPeer(t), newPeer(t), newPeer(t), freeAddress(t)}
	s.restore("studio.key", "")
	s.write("array.wav", wavOf(t, 48000, 4, make([]int16, 4*48000)))
	return s
}

// configuration returns a file's text, with every host, port and path in it replaced by the test's own.
func (s *studio) configuration(file string) []byte {
	return []byte(strings.NewReplacer(
		"studio-a.example:5004", s.a.address(), "studio-b.example:5004", s.b.address(), "studio-c.example:5004", s.c.address(),
		`":5004"`, strconv.Quote(s.listen.String()), "8080", "0", "eth0", "lo", "/dev/", "",
		"/var/lib/clocklink", ".", "/var/log/clocklink", ".", "/etc/clocklink", ".", "/srv/audio", ".",
	).Replace(string(read(s.t, release, "config", file))))
}

func (s *studio) startWith(program, extension, flags string) *process {
	file := program + extension
	s.write(file, s.configuration(file))
	return s.start(program + " --config " + file + " " + flags)
}

// Some of an example's keys exclude each other, so flags switch one side off.
func TestShippedExamplesRunWithEveryKeySet(t *testing.T) {
	t.Parallel()
	const card = `"card": {"name": "USB Audio", "rate": 48000, "channels": 2, "block": 256}`
	t.Run("clockmaster", func(t *testing.T) {
		t.Parallel()
		s := newStudio(t)
		p := s.startWith("clockmaster", ".yaml", "--write-sdp=")
		p.shows(`{%s, "network": {"keyed": true}, "playback": {}, "slaves": [{"address": %q}, {"address": %q}]}`, card, s.b.address(), s.c.address())
		checkProof(t, s.c.take(invite))
	})
	t.Run("clockslave", func(t *testing.T) {
		t.Parallel()
		s := newStudio(t)
		s.restore("state/frequency-2dab08a3e06551d5.json", "")
		s.plugHM8131()
		p := s.startWith("clockslave", ".yaml", "--listen= --sdp= --generator hm8131")
		p.shows(`{%s, "network": {"keyed": true}, "clock": {"method": "step", "frequency_hz": 48003.91},
			"instrument": {"port": "ttyUSB0", "resolution_hz": 0.01}}`, card)
		checkProof(t, s.a.take(hello))
		read(t, s.path("offset.csv"))
	})
	t.Run("clockplay", func(t *testing.T) {
		t.Parallel()
		s := newStudio(t)
		p := s.startWith("clockplay", ".yaml", "--listen= --connect= --sdp= --delay 0 --at "+fmt.Sprint(time.Now().Add(time.Hour).Unix()))
		p.shows(`{%s, "clock": {"method": "resample"}}`, card)
		read(t, s.path("play.csv"))
	})
}

// The TOML and JSON files say the same, and hold no default. Flags and variables are made from the JSON.
func TestSettingsMeanTheSameFromEverySource(t *testing.T) {
	t.Parallel()
	for program, check := range map[string]func(*studio, func() *process){
		"clockmaster": checkMasterSettings, "clockslave": checkSlaveSettings, "clockplay": checkPlaySettings,
	} {
		for _, source := range []string{"toml", "json", "flags", "variables"} {
			t.Run(program+"/"+source, func(t *testing.T) {
				t.Parallel()
				s := newStudio(t)
				check(s, func() *process { return s.startFrom(program, source) })
			})
		}
	}
}

func (s *studio) startFrom(program, source string) *process {
	if source == "toml" || source == "json" {
		return s.startWith(program, "."+source, "")
	}
	var flags []string
	for key, value := range decode(s.t, s.configuration(program+".json")).(map[string]any) {
		items, isList := value.([]any)
		if !isList {
			items = []any{value}
		}
		var texts []string
		for _, item := range items {
			texts, flags = append(texts, fmt.Sprint(item)), append(flags, fmt.Sprintf("--%s=%v", key, item))
		}
		if source == "variables" {
			s.env, flags = append(s.env, variable(key, strings.Join(texts, ","))), nil
		}
	}
	return s.start(program, flags...)
}

func checkMasterSettings(s *studio, start func() *process) {
	t := s.t
	start().shows(`{"card": {"name": "USB Audio", "rate": 44100, "channels": 4, "block": 128}, "playback": {}}`)
	for _, to := range []*peer{s.b, s.c} {
		// 128 frames of 8 bytes pass the MTU, so there are two packets to a block.
		packet := to.take(redundantAudio)
		format, samples := withoutOrigin(packet)[shapeAt+2:shapeAt+10], samplesOf(packet[payloadAt+1:], 16)
		if !bytes.Equal(format, unhex(t, "10040000ac440080")) || len(samples) != 64*4 || signalFrame(samples, 4, 16) < 0 || to.dscp != 34 {
			t.Errorf("the first packet has DSCP %d: %x", to.dscp, packet)
		}
	}
	s.a.joinAsReceiver(s.listen)
	// It is addressed, asks for return audio, and tells of 2 copies 7000 µs apart. The release passes over the byte between.
	if report := s.a.take(senderReport); !bytes.Contains(report, []byte("Großer Saal")) || !regexp.MustCompile("(?s)CLNK\x01\x03\x02.\x00\x00\x1b\x58").Match(report) {
		t.Errorf("the report is %q", report)
	}
}

func checkSlaveSettings(s *studio, start func() *process) {
	t := s.t
	s.restore("state/frequency-2dab08a3e06551d5.json", "state")
	generator := s.plugHM8131()
	// The saved frequency lies beyond the range of 50 ppm, which ends at 48002.4 Hz.
	start().shows(`{"card": {"name": "USB Audio", "channels": 4, "block": 128}, "network": {"keyed": true},
		"clock": {"method": "track", "frequency_hz": 48002.25}, "instrument": {"model": "hm8131", "resolution_hz": 0.25}}`)
	if p := generator.Panel(); p.Amplitude != 3 || p.Offset != 2 {
		t.Errorf("the generator is at %+v, want 0.5 to 3.5 V", p)
	}
	checkProof(t, s.a.take(hello))
	if s.a.dscp != 34 {
		t.Errorf("DSCP is %d, want 34", s.a.dscp)
	}
	read(t, s.path("offset.csv"))
}

func checkPlaySettings(s *studio, start func() *process) {
	t := s.t
	p := start()
	p.shows(`{"card": {"name": "USB Audio", "rate": 44100, "block": 128}, "clock": {"method": "splice"}}`)
	s.a.greetAsMaster(s.listen)
	if report := s.a.take(receiverReport); !bytes.Contains(report, []byte("Großer Saal")) || s.a.dscp != 34 {
		t.Errorf("the report has DSCP %d: %q", s.a.dscp, report)
	}
	read(t, s.path("play.csv"))
}
