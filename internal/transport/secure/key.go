// Package secure turns a shared key into fresh session keys with DTLS, and protects packets with
// SRTP. The shared key itself encrypts nothing, so no restart can repeat a nonce.
package secure

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"

	"clocklink/internal/system/setting"
	"clocklink/internal/system/textfile"
)

// keyPrefix carries the version of the key file's format.
const keyPrefix = "clocklink-key-1-"

// Key is a secret.
type Key struct{ bytes [32]byte }

// NewKey returns a random key.
func NewKey() *Key {
	k := new(Key)
	_, _ = rand.Read(k.bytes[:]) // never fails
	return k
}

// Text returns the line that a key file holds.
func (k *Key) Text() string { return keyPrefix + hex.EncodeToString(k.bytes[:]) }

// ReadKey reads a key file. No error quotes its contents.
func ReadKey(path string) (*Key, error) {
	text, err := textfile.Read(path, 4096)
	if err != nil {
		return nil, fmt.Errorf("cannot read %v: %w", setting.KeyFile, err)
	}
	k, problem := parseKey(text)
	if k == nil {
		return nil, fmt.Errorf("%s %s: copy the other side's file again, or make one for both with clockctl keygen", path, problem)
	}
	return k, nil
}

func parseKey(text string) (k *Key, problem string) {
	var joined string // mail programs fold long lines
	for line := range strings.Lines(strings.ToLower(text)) {
		line, _, _ = strings.Cut(line, "#")
		joined += strings.Join(strings.Fields(line), "")
	}
	digits, found := strings.CutPrefix(joined, keyPrefix)
	b, err := hex.DecodeString(digits)
	switch {
	case joined == "":
		return nil, "is empty"
	case !found:
		return nil, "does not begin with " + keyPrefix
	case err != nil || len(b) != len(Key{}.bytes):
		return nil, "does not hold one key of 64 hexadecimal digits"
	}
	return &Key{[32]byte(b)}, ""
}

func (k *Key) derive(purpose string, message []byte) []byte {
	mac := hmac.New(sha256.New, k.bytes[:])
	mac.Write([]byte(purpose + "\x00"))
	mac.Write(message)
	return mac.Sum(nil)
}

// Sign returns a tag that only a holder of the key can make.
func (k *Key) Sign(message []byte) [16]byte { return [16]byte(k.derive("sign", message)) }

// Verify reports whether a tag is the message's.
func (k *Key) Verify(message []byte, tag [16]byte) bool {
	want := k.Sign(message)
	return hmac.Equal(want[:], tag[:])
}
