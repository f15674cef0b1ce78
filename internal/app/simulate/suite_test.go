package simulate

import (
	"strings"
	"testing"
)

func TestTrials(t *testing.T) {
	for _, trial := range trials() {
		if trial.long {
			continue
		}
		t.Run(trial.flags, func(t *testing.T) {
			t.Parallel()
			figures, misses, err := trial.run(t.Context(), 1, 2)
			if err != nil {
				t.Fatal(err)
			}
			t.Log(strings.Join(figures, ", "))
			for _, miss := range misses {
				t.Error(miss)
			}
		})
	}
}
