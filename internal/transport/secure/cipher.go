package secure

import (
	"crypto/rand"
	"encoding/binary"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

const (
	profile           = srtp.ProtectionProfileAeadAes128Gcm
	keySize, saltSize = 16, 12
	rolloverSize      = 4

	// Overhead is how many bytes sealing adds to a packet: the tag, and the rollover counter.
	Overhead = 16 + rolloverSize

	// The replay windows, in packets. The first is half a second of 64 channels.
	audioWindow, reportWindow = 4096, 64
)

// Cipher protects one direction of a session. It is not safe for concurrent use. A nil Cipher
// passes everything as it is.
type Cipher struct {
	context *srtp.Context
	header  rtp.Header
	oldest  uint64 // packets with a lower index are too old to be opened
	next    uint64 // the index after the highest opened
}

func newCipher(key, salt []byte) (*Cipher, error) {
	// With the rollover counter in every packet (RFC 4771), no outage is too long to resume from.
	context, err := srtp.CreateContext(key, salt, profile, srtp.RolloverCounterCarryingTransform(srtp.RCCMode3, 1),
		srtp.SRTPReplayProtection(audioWindow), srtp.SRTCPReplayProtection(reportWindow))
	return &Cipher{context: context}, err
}

// index returns a sealed packet's number, which authentication covers.
func index(sealed []byte) uint64 {
	return uint64(binary.BigEndian.Uint32(sealed[len(sealed)-rolloverSize:]))<<16 | uint64(binary.BigEndian.Uint16(sealed[2:]))
}

// Seal encrypts an RTP packet into buffer. A sequence number must be sealed only once.
func (c *Cipher) Seal(buffer, packet []byte) ([]byte, error) {
	if c == nil {
		return packet, nil
	}
	return c.context.EncryptRTP(buffer, packet, &c.header)
}

// Open decrypts an RTP packet into buffer, unless it is forged, altered or replayed.
func (c *Cipher) Open(buffer, sealed []byte) ([]byte, bool) {
	if c == nil {
		return sealed, true
	}
	if len(sealed) < Overhead || index(sealed) < c.oldest {
		return nil, false
	}
	packet, err := c.context.DecryptRTP(buffer, sealed, &c.header)
	if err == nil {
		c.next = max(c.next, index(sealed)+1)
	}
	return packet, err == nil
}

// Expire gives up on the packets that were overtaken and are still missing, so that a recording of
// them is of no use later.
func (c *Cipher) Expire() {
	if c != nil {
		c.oldest = max(c.oldest, c.next)
	}
}

// SealReport encrypts an RTCP packet.
func (c *Cipher) SealReport(packet []byte) ([]byte, error) {
	if c == nil {
		return packet, nil
	}
	return c.context.EncryptRTCP(nil, packet, nil)
}

// OpenReport decrypts an RTCP packet, unless it is forged, altered or replayed.
func (c *Cipher) OpenReport(sealed []byte) ([]byte, bool) {
	if c == nil {
		return sealed, true
	}
	packet, err := c.context.DecryptRTCP(nil, sealed, nil)
	return packet, err == nil
}

// Group seals a multicast stream under a key made for one run. It is not safe for concurrent use.
type Group struct {
	cipher *Cipher
	secret [keySize + saltSize]byte
	next   uint64
}

// NewGroup makes a group key.
func NewGroup() (g *Group, err error) {
	g = new(Group)
	_, _ = rand.Read(g.secret[:]) // never fails
	g.cipher, err = newCipher(g.secret[:keySize], g.secret[keySize:])
	return g, err
}

// Seal is Cipher.Seal.
func (g *Group) Seal(buffer, packet []byte) ([]byte, error) {
	sealed, err := g.cipher.Seal(buffer, packet)
	if err == nil {
		g.next = index(sealed) + 1
	}
	return sealed, err
}

// Grant returns what opens the group's packets from the next one on.
func (g *Group) Grant() []byte { return binary.BigEndian.AppendUint64(g.secret[:], g.next) }

const grantSize = keySize + saltSize + 8

func openGrant(grant []byte) (*Cipher, error) {
	c, err := newCipher(grant[:keySize], grant[keySize:keySize+saltSize])
	c.oldest = binary.BigEndian.Uint64(grant[keySize+saltSize:])
	return c, err
}
