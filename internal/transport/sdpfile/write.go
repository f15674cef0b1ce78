package sdpfile

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pion/sdp/v3"

	"clocklink/internal/system/atomicfile"
)

// Write replaces a file with the description of a stream, whole or not at all. A file that Write did not
// make is kept, under the name that is returned.
func Write(path string, s Stream) (backup string, err error) {
	text, err := s.Marshal(NewVersion())
	if err != nil {
		return "", err
	}
	return atomicfile.Replace(path, isOurs(path), func(f *os.File) error {
		_, err := f.Write(text)
		return err
	})
}

// ourForm is all that Marshal writes, line for line.
var ourForm = regexp.MustCompile(strings.ReplaceAll(
	`^v=0;o=- \d{10} \d{10} IN IP[46] \S+;s=.*;(c=IN \S+ \S+;)?t=0 0;(a=group:DUP primary secondary;)?`+
		`(m=audio \d+ RTP/AVP \d+;(c=IN \S+ \S+;)?a=rtpmap:\d+ L\d+/\d+/\d+;`+
		`(a=rtcp-mux;|a=ptime:\S+;a=ts-refclk:local;a=mediaclk:sender;)a=recvonly;(a=mid:(primary|secondary);)?)+$`, ";", `\r\n`))

func isOurs(path string) bool {
	const longest = 4096
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > longest {
		return false
	}
	text, err := os.ReadFile(path)
	return err == nil && ourForm.Match(text)
}

// Version is what the o= line says of a description: which session it is, and how often that has changed.
type Version struct{ Session, Revision uint64 }

// NewVersion returns the first Version of a new session.
func NewVersion() Version {
	now := uint64(time.Now().Unix())
	return Version{now, now}
}

// Parse is Read for a description that is not in a file.
func Parse(text string) (Stream, error) { return parse(text) }

// Marshal returns the stream's description.
func (s Stream) Marshal(v Version) ([]byte, error) {
	media, connection := s.media()
	d := sdp.SessionDescription{
		Origin: sdp.Origin{
			Username: "-", SessionID: v.Session, SessionVersion: v.Revision, NetworkType: "IN", AddressType: family(s.Origin), UnicastAddress: s.Origin,
		},
		SessionName:           sdp.SessionName(cmp.Or(s.Name, "-")),
		ConnectionInformation: connection,
		TimeDescriptions:      []sdp.TimeDescription{{}},
		MediaDescriptions:     []*sdp.MediaDescription{media},
	}
	if s.Second != nil { // RFC 7104
		second, secondConnection := s.Second.media()
		d.ConnectionInformation, media.ConnectionInformation, second.ConnectionInformation = nil, connection, secondConnection
		media.WithValueAttribute("mid", "primary")
		d.WithValueAttribute("group", "DUP primary secondary").WithMedia(second.WithValueAttribute("mid", "secondary"))
	}
	return d.Marshal()
}

func (s Stream) media() (*sdp.MediaDescription, *sdp.ConnectionInformation) {
	addr := s.To.Addr().WithZone("")
	to := &sdp.Address{Address: addr.String()}
	if addr.Is4() && addr.IsMulticast() {
		to.TTL = &s.TTL
	}
	media := &sdp.MediaDescription{MediaName: sdp.MediaName{
		Media: "audio", Port: sdp.RangedPort{Value: int(s.To.Port())},
		Protos: []string{"RTP", "AVP"}, Formats: []string{strconv.Itoa(int(s.PayloadType))},
	}}
	media.WithValueAttribute("rtpmap", fmt.Sprintf("%d L%d/%d/%d", s.PayloadType, s.Format.Bits, s.Format.Rate, s.Format.Channels))
	if s.PacketFrames > 0 {
		// RFC 7273: the reference is this host's own clock, and the card that counts the frames runs free of it.
		milliseconds := float64(s.Format.Duration(s.PacketFrames).Round(time.Microsecond)) / float64(time.Millisecond)
		media.WithValueAttribute("ptime", fmt.Sprint(milliseconds)).WithValueAttribute("ts-refclk", "local").WithValueAttribute("mediaclk", "sender")
	} else {
		media.WithPropertyAttribute("rtcp-mux")
	}
	media.WithPropertyAttribute("recvonly")
	return media, &sdp.ConnectionInformation{NetworkType: "IN", AddressType: family(to.Address), Address: to}
}

func family(address string) string {
	if strings.Contains(address, ":") {
		return "IP6"
	}
	return "IP4"
}
