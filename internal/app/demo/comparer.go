package demo

import (
	"math/rand/v2"
	"slices"
	"sync"

	"clocklink/internal/audio/device"
)

const (
	// kept is the samples before the one that is due, among which playback is looked for after a jump.
	kept = 2 * device.Stereo * rate
	// mostUnplayed bounds the samples that wait for playback to begin.
	mostUnplayed = 5 * kept
)

// beats are the frames from one swell of the noise to the next, on each channel. They give the meters something to show.
var beats = [device.Stereo]int{rate, rate * 3 / 2}

// comparer feeds the master noise, remembers it, and compares what the slave plays with it.
type comparer struct {
	mayJump bool // playback that goes on from another place is not counted as different

	frames int // that were recorded; the master's card's own

	mu   sync.Mutex
	sent []int32
	// next is the sample of sent that should be played next. It is found from the first sound.
	next    int
	started bool
	tally
}

// tally counts samples, and jumps. Those played are the identical, the silent and the different ones.
type tally struct{ Sent, Identical, Silent, Different, Jumps int }

func (t *comparer) record(in []int32) {
	for i := range in {
		beat := beats[i%device.Stereo]
		left := 1 - float64((t.frames+i/device.Stereo)%beat)/float64(beat)
		gain := 0.01 + 0.35*left*left*left
		in[i] = int32(gain*float64(int32(rand.Uint32())))&^0xff | 1<<8 // 24 bits, and never silence
	}
	t.frames = (t.frames + len(in)/device.Stereo) % (beats[0] * 3)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sent = append(t.sent, in...)
	t.Sent += len(in)
	if !t.started {
		t.sent = t.sent[max(len(t.sent)-mostUnplayed, 0):]
	}
}

func (t *comparer) compare(out []int32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.started && !t.find(out) {
		return
	}
	if t.mayJump && !t.matches(out, t.next) {
		if at := t.search(out); at >= 0 {
			t.next = at
			t.Jumps++
		}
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
	done := min(max(t.next-kept, 0), len(t.sent))
	t.sent, t.next = t.sent[done:], t.next-done
}

// find looks for the first full block of sound in what was sent.
func (t *comparer) find(out []int32) bool {
	if slices.Contains(out, 0) {
		return false
	}
	if at := t.search(out); at >= 0 {
		t.next, t.started = at, true
		return true
	}
	t.Different += len(out)
	return false
}

// search returns where in sent a block stands, or -1.
func (t *comparer) search(out []int32) int {
	for at := 0; at+len(out) <= len(t.sent); at += device.Stereo {
		if t.matches(out, at) {
			return at
		}
	}
	return -1
}

// matches reports whether all that sounds in a block was sent at that place.
func (t *comparer) matches(out []int32, at int) bool {
	for i, sample := range out {
		if sample != 0 && (at+i >= len(t.sent) || sample != t.sent[at+i]) {
			return false
		}
	}
	return true
}

func (t *comparer) result() tally {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.tally
}
