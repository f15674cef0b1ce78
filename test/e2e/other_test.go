//go:build !linux

package e2e

import (
	"os"
	"testing"
)

func TestOnTheBench(t *testing.T) {
	if os.Getenv("CI") != "" {
		t.Fatal("CI is set, and the bench needs Linux")
	}
	t.Skip("the bench needs Linux")
}
