package sdpfile

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pion/sdp/v3"

	"clocklink/internal/system/atomicfile"
)

// Write replaces a file with the description of a stream, whole or not at all.
func Write(path string, s Stream) error {
	text, err := s.marshal()
	if err != nil {
		return err
	}
	return atomicfile.Write(path, text)
}

func (s Stream) marshal() ([]byte, error) {
	addr := s.To.Addr().WithZone("")
	to := &sdp.Address{Address: addr.String()}
	if addr.Is4() && addr.IsMulticast() {
		to.TTL = &s.TTL
	}
	media := &sdp.MediaDescription{MediaName: sdp.MediaName{
		Media: "audio", Port: sdp.RangedPort{Value: int(s.To.Port())},
		Protos: []string{"RTP", "AVP"}, Formats: []string{strconv.Itoa(int(s.PayloadType))},
	}}
	media.WithValueAttribute("rtpmap", fmt.Sprintf("%d L%d/%d/%d", s.PayloadType, s.Format.Bits, s.Format.Rate, s.Format.Channels)).
		WithPropertyAttribute("rtcp-mux").WithPropertyAttribute("recvonly")
	now := uint64(time.Now().Unix())
	d := sdp.SessionDescription{
		Origin: sdp.Origin{
			Username: "-", SessionID: now, SessionVersion: now, NetworkType: "IN", AddressType: family(s.Origin), UnicastAddress: s.Origin,
		},
		SessionName:           sdp.SessionName(cmp.Or(s.Name, "-")),
		ConnectionInformation: &sdp.ConnectionInformation{NetworkType: "IN", AddressType: family(to.Address), Address: to},
		TimeDescriptions:      []sdp.TimeDescription{{}},
		MediaDescriptions:     []*sdp.MediaDescription{media},
	}
	return d.Marshal()
}

func family(address string) string {
	if strings.Contains(address, ":") {
		return "IP6"
	}
	return "IP4"
}
