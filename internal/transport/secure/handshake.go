package secure

import (
	"context"
	"errors"
	"io"
	"net"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/logging"
	"github.com/pion/srtp/v3"
	"github.com/pion/transport/v5/packetio"
)

const (
	// retransmitInterval is how soon a lost step is repeated. It never backs off, since a listener is waiting and
	// the steps are far smaller than the audio that follows them.
	retransmitInterval = 60 * time.Millisecond
	timeout            = 3 * time.Second
	// grantVersion begins the master's one message, and a group's grant may follow it.
	grantVersion = 1
)

// Session is the keys that a master and one receiver share.
type Session struct {
	Out, In *Cipher
	Group   *Cipher // on a receiver, for multicast audio
	Probes  *Signer
}

// Handshake is one DTLS handshake over a socket that others use too.
type Handshake struct {
	key  *Key
	pipe pipe
}

// NewHandshake returns a handshake that sends its datagrams through send.
func NewHandshake(key *Key, send func([]byte)) *Handshake {
	h := &Handshake{key: key, pipe: pipe{packetio.NewBuffer(), send}}
	h.pipe.SetLimitSize(16 << 10)
	return h
}

// Feed takes a datagram from the peer, or drops it when too many wait.
func (h *Handshake) Feed(datagram []byte) { _, _ = h.pipe.Write(datagram, nil) }

func options[Option any](h *Handshake, own ...Option) []Option {
	for _, o := range []dtls.Option{
		dtls.WithPSK(func([]byte) ([]byte, error) { return h.key.derive("dtls", nil), nil }),
		dtls.WithPSKIdentityHint([]byte("clocklink")),
		dtls.WithCipherSuites(dtls.TLS_ECDHE_PSK_WITH_CHACHA20_POLY1305_SHA256),
		dtls.WithSRTPProtectionProfiles(dtls.SRTP_AEAD_AES_128_GCM),
		dtls.WithExtendedMasterSecret(dtls.RequireExtendedMasterSecret),
		dtls.WithFlightInterval(retransmitInterval),
		dtls.WithDisableRetransmitBackoff(true),
		dtls.WithMTU(500),
		dtls.WithLoggerFactory(&logging.DefaultLoggerFactory{Writer: io.Discard}),
	} {
		own = append(own, any(o).(Option))
	}
	return own
}

// Join is the receiver's side.
func (h *Handshake) Join(ctx context.Context) (Session, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, err := dtls.ClientWithOptions(h.pipe, h.pipe.LocalAddr(), options[dtls.ClientOption](h)...)
	if err != nil {
		return Session{}, err
	}
	defer conn.Close() // which tells the master that the grant has come
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	s, err := agree(ctx, conn, true)
	if err != nil {
		return Session{}, err
	}
	message := make([]byte, 2*grantSize)
	switch n, err := conn.Read(message); {
	case err != nil:
		return Session{}, err
	case n == 1 && message[0] == grantVersion:
		return s, nil
	case n == 1+grantSize && message[0] == grantVersion:
		s.Group, err = openGrant(message[1:n])
		return s, err
	}
	return Session{}, errors.New("the master's grant is of another version")
}

// Admit is the master's side, for an address that has already been proved. It hands the session to
// admit, which returns a Group's grant or nil, and stays until the receiver has that.
func (h *Handshake) Admit(ctx context.Context, admit func(Session) []byte) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, err := dtls.ServerWithOptions(h.pipe, h.pipe.LocalAddr(), options(h, dtls.WithInsecureSkipVerifyHello(true))...)
	if err != nil {
		return err
	}
	defer conn.Close()
	s, err := agree(ctx, conn, false)
	if err != nil {
		return err
	}
	message := append([]byte{grantVersion}, admit(s)...)
	for ctx.Err() == nil {
		_, _ = conn.Write(message) // a failure shows in Read
		_ = conn.SetReadDeadline(time.Now().Add(retransmitInterval))
		_, err := conn.Read(make([]byte, 1))
		if late, ok := errors.AsType[net.Error](err); !ok || !late.Timeout() {
			break
		}
	}
	return nil
}

func agree(ctx context.Context, conn *dtls.Conn, client bool) (s Session, err error) {
	if err := conn.HandshakeContext(ctx); err != nil {
		return s, err
	}
	state, ok := conn.ConnectionState()
	if !ok {
		return s, errors.New("the handshake left no keys")
	}
	probeKey, err := state.ExportKeyingMaterial("EXPERIMENTAL clocklink probes", nil, 32) // RFC 5705
	if err != nil {
		return s, err
	}
	s.Probes = newSigner(probeKey)
	config := srtp.Config{Profile: profile}
	if err := config.ExtractSessionKeysFromDTLS(&state, client); err != nil {
		return s, err
	}
	if s.Out, err = newCipher(config.Keys.LocalMasterKey, config.Keys.LocalMasterSalt); err != nil {
		return s, err
	}
	s.In, err = newCipher(config.Keys.RemoteMasterKey, config.Keys.RemoteMasterSalt)
	return s, err
}

// pipe is the net.PacketConn that DTLS sees. It has one peer, so its addresses mean nothing.
type pipe struct {
	*packetio.Buffer
	send func([]byte)
}

func (p pipe) ReadFrom(b []byte) (int, net.Addr, error) {
	n, _, err := p.Read(b, nil)
	return n, p.LocalAddr(), err
}

func (p pipe) WriteTo(b []byte, _ net.Addr) (int, error) {
	p.send(b)
	return len(b), nil
}

func (pipe) LocalAddr() net.Addr              { return &net.UDPAddr{} }
func (p pipe) SetDeadline(t time.Time) error  { return p.SetReadDeadline(t) }
func (pipe) SetWriteDeadline(time.Time) error { return nil }
