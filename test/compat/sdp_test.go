//go:build linux

package compat

import (
	"bytes"
	"fmt"
	"net/netip"
	"strings"
	"testing"
)

// description returns the release's SDP file, with another port.
func description(t *testing.T, at netip.AddrPort) []byte {
	return bytes.Replace(read(t, release, "stream.sdp"), []byte("audio 5004"), fmt.Appendf(nil, "audio %d", at.Port()), 1)
}

func TestReceiversReadTheReleasedSDP(t *testing.T) {
	t.Parallel()
	for _, program := range receivers {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			h, sender, at := newHost(t), newPeer(t), freeAddress(t)
			h.write("stream.sdp", description(t, at))
			p := h.start(program + " --http 0 --sdp stream.sdp")
			p.shows(`{"card": {"rate": 96000, "channels": 4}}`)
			// Without their header extension, only the file says what the packets hold.
			for _, packet := range datagrams(t, "l16", "audio") {
				packet[0] &^= 0x10
				sender.send(at, append(packet[:12], packet[payloadAt:]...))
			}
			p.shows(`{"network": {"peer": "studio-a@127.0.0.1", "rejected": 0}, "playback": {"received": 4, "lost": 0}}`)
			p.logs(`{"format": "96000 Hz, 4 channels, 16 bit"}`)
		})
	}
}

func TestMasterWritesTheOldSDPLines(t *testing.T) {
	t.Parallel()
	h, to := newHost(t), newPeer(t).address()
	h.start("clockmaster --http 0 --name studio-a --bits 16 --write-sdp stream.sdp --to " + to + " " + l16Format).ready()
	got := string(read(t, h.path("stream.sdp")))
	for line := range strings.Lines(string(description(t, netip.MustParseAddrPort(to)))) {
		if !strings.HasPrefix(line, "o=") && !strings.Contains(got, line) { // the origin holds the time
			t.Errorf("%q is not in %q", line, got)
		}
	}
}
