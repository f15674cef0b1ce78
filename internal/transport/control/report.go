package control

import (
	"encoding/binary"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/pion/rtcp"

	"clocklink/internal/transport/packet"
)

// MaxName is the longest name, in bytes.
const MaxName = 64

// states are the lock states by their number on the wire.
var states = []string{"unknown", "waiting", "acquiring", "locked", "holdover", "fault"}

// Party is what both kinds of report say of their sender.
type Party struct {
	Source  uint32
	Name    string
	Leaving bool
}

// SenderReport is what a master tells a receiver.
type SenderReport struct {
	Party
	Wall            time.Duration // since the Unix epoch
	Timestamp       uint32        // the stream's, at that time
	Packets, Octets uint32
	Addressed       bool // to one receiver, which the master knows
	WantsReturn     bool
	Redundancy      packet.Redundancy // for the return audio too
	// ProbeInterval is the mean time that the master wants between timing questions. Zero means that it answers none.
	ProbeInterval time.Duration
}

// ReceiverReport is what a receiver tells its master.
type ReceiverReport struct {
	Party
	Reception rtcp.ReceptionReport
	Cookie    Cookie
	Condition
}

// Condition is how a receiver is doing.
type Condition struct {
	State           string
	Lost            uint64 // packets that no copy made up for
	Sounding, Exact Answer
}

// Answer is yes, no, or neither, by its number on the wire.
type Answer uint8

const yes, no Answer = 1, 2

// AnswerOf takes nil for neither.
func AnswerOf(b *bool) Answer {
	switch {
	case b == nil:
		return 0
	case *b:
		return yes
	}
	return no
}

// Bool undoes AnswerOf.
func (a Answer) Bool() *bool {
	if a != yes && a != no {
		return nil
	}
	return new(a == yes)
}

// probeUnit is that of ProbeInterval on the wire.
const probeUnit = 5 * time.Millisecond

// The sizes of the reports' APP data.
const (
	senderData   = 8  // version, flags, copies, probe interval, spacing in microseconds
	receiverData = 28 // version, state, sounding, exact, lost, cookie
)

// Marshal returns a compound RTCP packet.
func (r SenderReport) Marshal() []byte {
	data := []byte{packet.Version, flags(r.Addressed, r.WantsReturn), byte(r.Redundancy.Copies), byte(min((r.ProbeInterval+probeUnit-1)/probeUnit, 255))}
	data = binary.BigEndian.AppendUint32(data, uint32(r.Redundancy.Spacing.Microseconds()))
	return r.compound(&rtcp.SenderReport{
		SSRC: r.Source, NTPTime: ntp(r.Wall), RTPTime: r.Timestamp, PacketCount: r.Packets, OctetCount: r.Octets,
	}, app(kindSender, r.Source, data))
}

// Marshal returns a compound RTCP packet.
func (r ReceiverReport) Marshal() []byte {
	data := []byte{packet.Version, byte(max(slices.Index(states, r.State), 0)), byte(r.Sounding), byte(r.Exact)}
	data = append(binary.BigEndian.AppendUint64(data, r.Lost), r.Cookie[:]...)
	return r.compound(&rtcp.ReceiverReport{SSRC: r.Source, Reports: []rtcp.ReceptionReport{r.Reception}},
		app(kindReceiver, r.Source, data))
}

func (p Party) compound(first, own rtcp.Packet) []byte {
	packets := []rtcp.Packet{first, rtcp.NewCNAMESourceDescription(p.Source, CleanName(p.Name)), own}
	if p.Leaving {
		packets = append(packets, &rtcp.Goodbye{Sources: []uint32{p.Source}})
	}
	b, _ := rtcp.Marshal(packets) // every field is within its range
	return b
}

// ParseSenderReport undoes Marshal.
func ParseSenderReport(b []byte) (SenderReport, error) {
	first, party, data, err := splitCompound[*rtcp.SenderReport](b, kindSender, senderData)
	if err != nil {
		return SenderReport{}, err
	}
	r := SenderReport{
		Party: party, Wall: unixTime(first.NTPTime), Timestamp: first.RTPTime, Packets: first.PacketCount, Octets: first.OctetCount,
		Addressed: data[1]&1 != 0, WantsReturn: data[1]&2 != 0, ProbeInterval: time.Duration(data[3]) * probeUnit,
		Redundancy: packet.Redundancy{Copies: int(data[2]), Spacing: time.Duration(binary.BigEndian.Uint32(data[4:])) * time.Microsecond},
	}
	if first.SSRC != party.Source || r.Redundancy.Validate() != nil {
		return SenderReport{}, packet.ErrMalformed
	}
	return r, nil
}

// ParseReceiverReport undoes Marshal.
func ParseReceiverReport(b []byte) (ReceiverReport, error) {
	first, party, data, err := splitCompound[*rtcp.ReceiverReport](b, kindReceiver, receiverData)
	if err != nil {
		return ReceiverReport{}, err
	}
	if first.SSRC != party.Source || len(first.Reports) != 1 {
		return ReceiverReport{}, packet.ErrMalformed
	}
	r := ReceiverReport{
		Party: party, Reception: first.Reports[0], Cookie: Cookie(data[12:]),
		Condition: Condition{State: states[0], Lost: binary.BigEndian.Uint64(data[4:]), Sounding: Answer(data[2]), Exact: Answer(data[3])},
	}
	if int(data[1]) < len(states) {
		r.State = states[data[1]]
	}
	return r, nil
}

// splitCompound takes a compound packet apart into its first packet, its sender and our APP data.
func splitCompound[First rtcp.Packet](b []byte, kind Kind, size int) (first First, party Party, data []byte, err error) {
	const longest = 512 // twice the longest that we send
	if len(b) > longest {
		return first, party, nil, packet.ErrMalformed
	}
	packets, err := rtcp.Unmarshal(b)
	if err != nil {
		return first, party, nil, packet.ErrMalformed
	}
	first, ok := packets[0].(First)
	if !ok {
		return first, party, nil, packet.ErrMalformed
	}
	err = errNotOurs
	for _, part := range packets[1:] {
		switch p := part.(type) {
		case *rtcp.SourceDescription:
			if len(p.Chunks) > 0 && len(p.Chunks[0].Items) > 0 {
				party.Name = CleanName(p.Chunks[0].Items[0].Text)
			}
		case *rtcp.Goodbye:
			party.Leaving = true
		case *rtcp.ApplicationDefined:
			if Kind(p.SubType) == kind {
				party.Source, data, err = p.SSRC, p.Data, check(p, size)
			}
		}
	}
	return first, party, data, err
}

// CleanName cuts a name to MaxName bytes of printable text.
func CleanName(name string) string {
	name = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return -1
		}
		return r
	}, strings.ToValidUTF8(name, ""))
	return strings.TrimSpace(strings.ToValidUTF8(name[:min(len(name), MaxName)], ""))
}
