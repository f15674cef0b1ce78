package secure

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/text/encoding/unicode"
)

func TestKeyFilesAsUsersSaveThem(t *testing.T) {
	key := NewKey()
	text := key.Text()
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text + "\r\n")
	for contents, good := range map[string]bool{
		text: true, "\ufeff" + text + "\r\n": true, wide: true, strings.ToUpper(text): true,
		"# studio\n\n " + text[:40] + "\n" + text[40:] + " # new\n": true,
		"": false, text[:len(text)-2]: false, text + "\n" + text: false, text[len(keyPrefix):]: false,
	} {
		path := filepath.Join(t.TempDir(), "key")
		if err := os.WriteFile(path, []byte(contents), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := ReadKey(path)
		if good != (err == nil) || good && *got != *key || !good && strings.Contains(err.Error(), text[20:40]) {
			t.Errorf("%q: %v", contents, err)
		}
	}
}

func FuzzKey(f *testing.F) {
	f.Add(keyPrefix + strings.Repeat("5a", 32))
	f.Fuzz(func(t *testing.T, text string) {
		if key, problem := parseKey(text); (key == nil) == (problem == "") {
			t.Error("neither a key nor a problem, or both")
		}
	})
}

// shake runs a handshake over a path with a round trip of 40 ms, and says how long the receiver waited.
func shake(t *testing.T, masterKey, receiverKey *Key, grant []byte, lose func() bool) (master, receiver Session, took time.Duration, err error) {
	var admitting, joining *Handshake
	var mu sync.Mutex
	carry := func(to **Handshake) func([]byte) {
		return func(b []byte) {
			mu.Lock()
			defer mu.Unlock()
			b = bytes.Clone(b)
			if lose == nil || !lose() {
				time.AfterFunc(20*time.Millisecond, func() { (*to).Feed(b) })
			}
		}
	}
	admitting, joining = NewHandshake(masterKey, carry(&joining)), NewHandshake(receiverKey, carry(&admitting))
	var done sync.WaitGroup
	done.Go(func() { _ = admitting.Admit(t.Context(), func(s Session) []byte { master = s; return grant }) })
	start := time.Now()
	receiver, err = joining.Join(t.Context())
	took = time.Since(start)
	done.Wait()
	return master, receiver, took, err
}

func packet(n int) []byte {
	b := []byte("\x80\x62..timeSSRCsome samples")
	binary.BigEndian.PutUint16(b[2:], uint16(n))
	return b
}

type sealer interface {
	Seal(buffer, packet []byte) ([]byte, error)
}

func seal(t testing.TB, c sealer, n int) []byte {
	sealed, err := c.Seal(nil, packet(n))
	if err != nil || len(sealed) != len(packet(n))+Overhead {
		t.Fatal(len(sealed), err)
	}
	return sealed
}

func opens(c *Cipher, sealed []byte, n int) bool {
	got, ok := c.Open(nil, sealed)
	return ok && bytes.Equal(got, packet(n))
}

func TestEverySessionAndDirectionHasItsOwnKeys(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := NewKey()
		master, receiver, took, err := shake(t, key, key, nil, nil)
		_, later, _, _ := shake(t, key, key, nil, nil)
		if err != nil || took != 80*time.Millisecond {
			t.Fatal(took, err)
		}
		down, up := seal(t, master.Out, 1), seal(t, receiver.Out, 1)
		if opens(later.In, down, 1) || opens(master.In, down, 1) || !opens(receiver.In, down, 1) || !opens(master.In, up, 1) {
			t.Error("the wrong keys open a packet, or the right ones do not")
		}
		if _, _, _, err := shake(t, key, NewKey(), nil, nil); err == nil {
			t.Error("a wrong key was admitted")
		}
	})
}

func TestHandshakeUnderLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := NewKey()
		for lost := range 8 {
			count := -1
			if _, _, took, err := shake(t, key, key, nil, func() bool { count++; return count == lost }); err != nil || took > 80*time.Millisecond+retransmitInterval {
				t.Errorf("without datagram %d: %v, %v", lost, took, err)
			}
		}
		random := rand.New(rand.NewPCG(1, 1))
		for range 100 {
			if _, _, took, err := shake(t, key, key, nil, func() bool { return random.Float64() < 0.2 }); err != nil || took > time.Second {
				t.Errorf("with a fifth lost: %v, %v", took, err)
			}
		}
	})
}

func TestGrantOpensOnlyWhatFollows(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group, err := NewGroup()
		if err != nil {
			t.Fatal(err)
		}
		n := 0
		skip := func(packets int) (last []byte) {
			for range packets / 1000 {
				n += 1000
				last = seal(t, group, n)
			}
			return last
		}
		key, before := NewKey(), skip(200000)
		_, s, _, err := shake(t, key, key, group.Grant(), nil)
		if err != nil || opens(s.Group, before, n) {
			t.Fatal("a packet from before the grant was opened, or:", err)
		}
		first, second := seal(t, group, n+1), seal(t, group, n+2)
		if !opens(s.Group, second, n+2) || !opens(s.Group, first, n+1) || opens(s.Group, first, n+1) {
			t.Error("reordering is refused, or a replay is not")
		}
		missing, third := seal(t, group, n+3), seal(t, group, n+4)
		opens(s.Group, third, n+4)
		if s.Group.Expire(); opens(s.Group, missing, n+3) {
			t.Error("an expired packet was opened")
		}
		if after := skip(300000); !opens(s.Group, after, n) || opens(s.Group, second, 200002) {
			t.Error("a long outage ends the stream, or lets a replay through")
		}
	})
}

func FuzzOpen(f *testing.F) {
	other, _ := NewGroup()
	group, _ := NewGroup()
	f.Add(seal(f, other, 1))
	f.Add([]byte("\x81\xc9\x00\x07SSRC" + strings.Repeat("\x00", 44)))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		_, audio := group.cipher.Open(nil, datagram)
		if _, report := group.cipher.OpenReport(datagram); audio || report {
			t.Error("opened without the key")
		}
	})
}
