package play

import (
	"errors"
	"slices"
	"testing"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
)

type trial struct {
	device.Stream
	open *int
}

func (t trial) Close() error { *t.open--; return nil }

func TestTheCardGetsTheBestRateThatItHas(t *testing.T) {
	for _, c := range []struct {
		file int
		card []int
		want int
	}{
		{44100, []int{44100, 48000}, 44100},
		{44100, []int{48000, 96000}, 48000},
		{48000, []int{44100, 96000}, 96000},
		{96000, []int{44100, 48000}, 48000},
		{16000, []int{44100}, 44100},
		{44100, nil, 44100},
	} {
		open := 0
		got := cardRate(func(config device.Config, _ device.Callback) (device.Stream, error) {
			if !slices.Contains(c.card, config.Rate) {
				return nil, errors.New("no such rate")
			}
			open++
			return trial{open: &open}, nil
		}, device.Config{}, pcm.Format{Rate: c.file, Channels: 2})
		if got != c.want || open != 0 {
			t.Errorf("%+v: got %d Hz, and left %d open", c, got, open)
		}
	}
}
