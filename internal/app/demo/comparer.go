package demo

import (
	"math/rand/v2"
	"slices"
	"sync"
)

// comparer feeds the master noise, remembers it, and compares what the slave plays with it.
type comparer struct {
	mu   sync.Mutex
	sent []int32
	// next is the sample of sent that should be played next. It is found from the first sound.
	next    int
	started bool
	tally
}

// tally counts samples. Those played are the identical, the silent and the different ones.
type tally struct{ Sent, Identical, Silent, Different int }

func (t *comparer) record(in []int32) {
	for i := range in {
		in[i] = int32(rand.Uint32()|1<<8) &^ 0xff // 24 bits, and never silence
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sent = append(t.sent, in...)
	t.Sent += len(in)
}

func (t *comparer) compare(out []int32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.started && !t.find(out) {
		return
	}
	for _, sample := range out {
		switch {
		case sample == 0:
			t.Silent++
		case t.next < len(t.sent) && sample == t.sent[t.next]:
			t.Identical++
		default:
			t.Different++
		}
		t.next++
	}
	// What has been compared is not needed again.
	done := min(t.next, len(t.sent))
	t.sent, t.next = t.sent[done:], t.next-done
}

// find looks for the first full block of sound in what was sent.
func (t *comparer) find(out []int32) bool {
	if slices.Contains(out, 0) {
		return false
	}
	for at := 0; at+len(out) <= len(t.sent); at++ {
		if slices.Equal(t.sent[at:at+len(out)], out) {
			t.next, t.started = at, true
			return true
		}
	}
	t.Different += len(out)
	return false
}

func (t *comparer) result() tally {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.tally
}
