//go:build !race

package playout

const raceDetector = false
