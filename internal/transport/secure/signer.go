package secure

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"
)

const tagSize = 16

// Signer authenticates a session's timing probes, in both directions, with a truncated HMAC-SHA-256. SRTCP would
// do, but at their pace its 31-bit index would run out within 14 months, and end the reports too.
// It does not allocate, and is not safe for concurrent use. A nil Signer passes everything as it is.
type Signer struct {
	mac hash.Hash
	sum [sha256.Size]byte
}

func newSigner(key []byte) *Signer { return &Signer{mac: hmac.New(sha256.New, key)} }

// Overhead returns how many bytes Sign adds.
func (s *Signer) Overhead() int {
	if s == nil {
		return 0
	}
	return tagSize
}

func (s *Signer) tag(message []byte) []byte {
	s.mac.Reset()
	s.mac.Write(message)
	return s.mac.Sum(s.sum[:0])[:tagSize]
}

// Sign appends a message's tag to it.
func (s *Signer) Sign(message []byte) []byte {
	if s == nil {
		return message
	}
	return append(message, s.tag(message)...)
}

// Verify returns a message without its tag, unless it is forged or altered.
func (s *Signer) Verify(signed []byte) ([]byte, bool) {
	size := len(signed) - s.Overhead()
	if size < 0 || s != nil && !hmac.Equal(s.tag(signed[:size]), signed[size:]) {
		return nil, false
	}
	return signed[:size], true
}
