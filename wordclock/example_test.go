package wordclock_test

import (
	"fmt"
	"time"

	"clocklink/wordclock"
)

// A card at 48000 Hz is steered to a master at 48003.9 Hz.
func ExampleLoop() {
	const master, tick = 48003.9, 50 * time.Millisecond
	loop := wordclock.NewLoop(wordclock.Config{Servo: wordclock.Track, Nominal: 48000, Step: 0.25, Range: 200, Obeys: true})

	card := wordclock.Observation{Setting: 48000, Needed: master, Heard: true, Known: true}
	var decision wordclock.Decision
	for now := time.Duration(0); now < time.Minute; now += tick {
		card.Offset += time.Duration(float64(tick) * float64(card.Setting.From(master)) * 1e-6)
		decision = loop.Update(now, card)
		if decision.Nudge {
			card.Setting = decision.Setting
		}
	}
	fmt.Printf("%s at %.1f Hz\n", decision.State, card.Setting)
	// Output: locked at 48003.9 Hz
}
