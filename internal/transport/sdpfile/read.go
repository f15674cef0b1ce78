// Package sdpfile reads and writes session descriptions (RFC 8866) of L16 and L24 streams.
package sdpfile

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/setting"
	"clocklink/internal/system/textfile"
)

const maxFile = 64 << 10

// Stream is one audio stream.
type Stream struct {
	Name        string
	Origin      string         // the sender's address or host name
	To          netip.AddrPort // without an address where the file gives a host name
	TTL         int            // written for an IPv4 group
	Sources     []netip.Addr   // the only senders to take from a group
	Excluded    []netip.Addr   // senders never to take
	PayloadType uint8
	Format      pcm.Format
	// PacketFrames is written for a plain stream, whose packets all hold that many.
	PacketFrames int
	// Second is the same stream on another path (SMPTE ST 2022-7), or nil.
	Second *Stream
}

// Read returns the first linear audio stream in a file.
func Read(path string) (Stream, error) {
	text, err := textfile.Read(path, maxFile)
	if err != nil {
		return Stream{}, fmt.Errorf("cannot read %v: %w", setting.SDP, err)
	}
	s, err := parse(text)
	if err != nil {
		return Stream{}, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parse(text string) (Stream, error) {
	s, tidied := tidy(text)
	var d sdp.SessionDescription
	if err := d.UnmarshalString(tidied); err != nil {
		return Stream{}, fmt.Errorf("not a valid SDP file (%q): export it from the sender again", err.Error())
	}
	var refusal error
	for _, m := range d.MediaDescriptions {
		if m.MediaName.Media != "audio" || m.MediaName.Port.Value == 0 {
			continue
		}
		err := s.readFormat(m)
		if err == nil {
			err = s.readAddress(&d, m)
		}
		if err == nil {
			return s, s.readSecond(&d, m)
		}
		refusal = cmp.Or(refusal, err)
	}
	return Stream{}, cmp.Or(refusal, errors.New("no audio stream (m=audio with a port) is described: check that it is the sender's SDP file"))
}

// readSecond reads the stream that an a=group:DUP line (RFC 7104) pairs with this one.
func (s *Stream) readSecond(d *sdp.SessionDescription, first *sdp.MediaDescription) error {
	for _, group := range values(d.Attributes, "group") {
		member := func(m *sdp.MediaDescription) bool {
			id, _ := m.Attribute("mid")
			return slices.Contains(group[1:], strings.TrimSpace(id))
		}
		if len(group) == 0 || group[0] != "dup" || !member(first) {
			continue
		}
		for _, m := range d.MediaDescriptions {
			if m == first || !member(m) || m.MediaName.Port.Value == 0 {
				continue
			}
			second := Stream{Name: s.Name, Origin: s.Origin}
			if err := cmp.Or(second.readFormat(m), second.readAddress(d, m)); err != nil {
				return fmt.Errorf("on the second path, %w", err)
			}
			if second.Format != s.Format {
				return fmt.Errorf("the two paths of the DUP group carry %v and %v: export the file from the sender again", s.Format, second.Format)
			}
			s.Second = &second
			return nil
		}
	}
	return nil
}

// tidy keeps the lines that matter, in the order that the standard wants and devices do not always
// keep. It takes out the two that are only labels, which may then hold anything.
func tidy(text string) (labels Stream, tidied string) {
	var connection, attributes, out strings.Builder
	out.WriteString("v=0\no=- 0 0 IN IP4 0.0.0.0\ns=-\n")
	times := "t=0 0\n"
	flush := func() {
		out.WriteString(connection.String() + times + attributes.String())
		connection.Reset()
		attributes.Reset()
		times = ""
	}
	for line := range strings.Lines(text) {
		kind, value, _ := strings.Cut(line, "=")
		words := strings.Fields(value)
		value = strings.Join(words, " ")
		if value == "" {
			continue
		}
		switch strings.ToLower(strings.TrimSpace(kind)) {
		case "o":
			labels.Origin = words[len(words)-1]
		case "s":
			labels.Name = value
		case "c":
			if connection.Len() == 0 {
				connection.WriteString("c=" + strings.ToUpper(value) + "\n")
			}
		case "a":
			attributes.WriteString("a=" + strings.ToLower(value) + "\n")
		case "m":
			flush()
			out.WriteString("m=" + strings.ToLower(words[0]) + strings.ToUpper(value[len(words[0]):]) + "\n")
		}
	}
	flush()
	return labels, out.String()
}

// staticTypes are the payload types of RFC 3551 that need no rtpmap.
var staticTypes = map[string]string{
	"0": "PCMU/8000", "3": "GSM/8000", "8": "PCMA/8000", "9": "G722/8000", "10": "L16/44100/2", "11": "L16/44100/1", "14": "MPA/90000",
}

func (s *Stream) readFormat(m *sdp.MediaDescription) error {
	if protocol := strings.Join(m.MediaName.Protos, "/"); protocol != "RTP/AVP" && protocol != "RTP/AVPF" {
		return fmt.Errorf("the stream is sent as %q: set the sender to plain RTP (RTP/AVP)", protocol)
	}
	encodings, other := map[string]string{}, ""
	for _, words := range values(m.Attributes, "rtpmap") {
		if len(words) == 2 {
			encodings[words[0]] = strings.ToUpper(words[1])
			if bits(encodings[words[0]]) == 0 {
				other = cmp.Or(other, encodings[words[0]])
			}
		}
	}
	for _, number := range m.MediaName.Formats {
		encoding := cmp.Or(encodings[number], staticTypes[number])
		if payloadType, err := strconv.ParseUint(number, 10, 7); err == nil && bits(encoding) != 0 {
			s.PayloadType = uint8(payloadType)
			return s.readEncoding(encoding)
		}
		if bits(encoding) == 0 {
			other = cmp.Or(other, encoding)
		}
	}
	if other == "" {
		return errors.New("no a=rtpmap line gives the format of the m=audio line's payload type: export the file from the sender again")
	}
	name, _, _ := strings.Cut(other, "/")
	return fmt.Errorf("the stream is %q, not 16 or 24 bit linear PCM: set the sender to L16 or L24", name)
}

func bits(encoding string) int {
	name, _, _ := strings.Cut(encoding, "/")
	return map[string]int{"L16": 16, "L24": 24}[name]
}

func (s *Stream) readEncoding(encoding string) error {
	parts := append(strings.Split(encoding, "/"), "1") // one channel unless it says
	rate, _ := strconv.Atoi(parts[1])
	channels, _ := strconv.Atoi(parts[min(2, len(parts)-1)])
	if rate < pcm.MinRate || rate > pcm.MaxRate || channels < 1 || channels > pcm.MaxChannels {
		return fmt.Errorf("the stream is %q: set the sender to %d to %d Hz and 1 to %d channels",
			encoding, pcm.MinRate, pcm.MaxRate, pcm.MaxChannels)
	}
	s.Format = pcm.Format{Rate: rate, Channels: channels, Bits: bits(encoding)}
	return nil
}

func (s *Stream) readAddress(d *sdp.SessionDescription, m *sdp.MediaDescription) error {
	c := cmp.Or(m.ConnectionInformation, d.ConnectionInformation)
	if c == nil || c.Address == nil {
		return errors.New("no c= line gives the stream's address: export the file from the sender again")
	}
	host, _, _ := strings.Cut(c.Address.Address, "/")
	addr, _ := netip.ParseAddr(host) // a name can only be this host's
	s.To = netip.AddrPortFrom(addr, uint16(m.MediaName.Port.Value))

	filters := values(m.Attributes, "source-filter")
	if len(filters) == 0 {
		filters = values(d.Attributes, "source-filter")
	}
	s.Sources, s.Excluded = sources(filters, "incl", addr), sources(filters, "excl", addr)
	return nil
}

// sources returns the senders that the filters of one mode name for a destination. Devices that do not
// know their own address write 0.0.0.0, which so names nobody.
func sources(filters [][]string, mode string, destination netip.Addr) (all []netip.Addr) {
	for _, words := range filters { // RFC 4570: mode, IN, family, destination, sources
		if len(words) < 5 || words[0] != mode {
			continue
		}
		host, _, _ := strings.Cut(words[3], "/")
		if to, _ := netip.ParseAddr(host); to != destination && host != "*" {
			continue
		}
		for _, word := range words[4:] {
			source, err := netip.ParseAddr(word)
			if err == nil && !source.IsUnspecified() && source.Is4() == destination.Is4() && !slices.Contains(all, source) {
				all = append(all, source)
			}
		}
	}
	return all
}

// values returns the words of each attribute with a key.
func values(attributes []sdp.Attribute, key string) (all [][]string) {
	for _, a := range attributes {
		if a.Key == key {
			all = append(all, strings.Fields(a.Value))
		}
	}
	return all
}
