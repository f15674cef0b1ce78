//go:build race

package playout

// raceDetector touches pages of its own.
const raceDetector = true
