package play

import (
	"slices"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
)

// usualRates are those that cards have, the commonest first.
var usualRates = []int{48000, 44100, 96000, 88200, 192000, 176400}

// ratesFor lists the card rates for a file, the best first: its own, those that keep all its treble, and the
// others from the highest down.
func ratesFor(fileRate int) []int {
	var rates []int
	if fileRate >= pcm.MinRate && fileRate <= pcm.MaxRate {
		rates = append(rates, fileRate)
	}
	higher := slices.DeleteFunc(slices.Clone(usualRates), func(rate int) bool { return rate <= fileRate })
	lower := slices.DeleteFunc(slices.Sorted(slices.Values(usualRates)), func(rate int) bool { return rate >= fileRate })
	slices.Reverse(lower)
	return slices.Concat(rates, higher, lower)
}

// cardRate returns the best rate for a file at which the card opens. It tries them in silence, since not every
// back end can list them. A card that opens at none gets the first, so that the real attempt says why.
func cardRate(open device.Opener, card device.Config, file pcm.Format) int {
	rates := ratesFor(file.Rate)
	for _, rate := range rates {
		card.Rate, card.Outputs = rate, file.Channels
		if stream, err := open(card, func(_, out []int32, _ device.Tick) { clear(out) }); err == nil {
			_ = stream.Close() // a card that is in trouble shows it when it is opened again
			return rate
		}
	}
	return rates[0]
}
