package reference

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// A master whose card has a coarse position corrects its capture times every few seconds.
func TestTheMastersOwnCorrectionsLeaveItsRateKnown(t *testing.T) {
	var m masterCard
	m.restart()
	random, correction := rand.New(rand.NewPCG(1, 1)), time.Duration(0)
	for media := time.Duration(0); media < time.Minute; media += 20 * time.Millisecond {
		if media%(2560*time.Millisecond) == 0 {
			correction = time.Duration(random.NormFloat64() * 8e3)
		}
		captured := time.Hour + media - media/10000 + correction
		m.add(captured, media)
		if e := m.seenFrom(captured, 0, 0, 0, 0); media > 10*time.Second && (!e.Known || math.Abs(e.Slope+100e-6) > 5e-6 || e.Error < 2*time.Microsecond) {
			t.Fatalf("at %v: %+v", media, e)
		}
	}
}
