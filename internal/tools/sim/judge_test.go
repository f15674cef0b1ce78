package sim

import "testing"

func TestTheJudgeSeesEveryChangedSampleThatSounds(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func([]int32)
		wrong int
	}{
		"whole":                {func([]int32) {}, 0},
		"partly silent":        {func(s []int32) { clear(s[:3]) }, 0},
		"one bit":              {func(s []int32) { s[5] ^= 256 }, 1},
		"faded beside silence": {func(s []int32) { s[6], s[7] = s[6]/2, 0 }, 1},
		"repeated after it":    {func(s []int32) { s[6], s[7] = 0, s[5] }, 1},
	} {
		block := make([]int32, 8)
		sign(block, 1000)
		c.spoil(block)
		if _, wrong := read(block); wrong != c.wrong {
			t.Errorf("%s: %d wrong samples, want %d", name, wrong, c.wrong)
		}
	}
}
