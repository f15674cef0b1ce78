package wordclock

import "time"

// Sawtooth returns the offset as the paper plots it: a packet's arrival less the callback before
// it, which wraps at one block. sinceCallback may be measured from any callback.
//
// A Loop works on the offset with its wraps added back. Frames are numbered, so the wraps are
// counted rather than guessed, and jitter of more than a block cannot lose one.
func Sawtooth(sinceCallback, block time.Duration) time.Duration {
	return (sinceCallback%block + block) % block
}
