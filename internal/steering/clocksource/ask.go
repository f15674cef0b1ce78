package clocksource

import "clocklink/internal/steering/cardctl"

// Ask reads a card's controls once. why says why it does not follow the wordclock, and what to check; it is empty
// if the card follows, or cannot tell. mayOpen is false for a USB card whose chosen clock is not valid, since
// opening it would change its clock source for good.
func Ask(card cardctl.Card) (why string, mayOpen bool) {
	r := reader{card: card}
	v, doubtful := r.read()
	if doubtful {
		return "", true
	}
	return faults[v], v != noSignal || r.item(wordclockStatus) != ""
}
