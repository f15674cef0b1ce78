//go:build !linux

package generator

// lock leaves it to the serial library's exclusive open.
func lock(string) (unlock func(), err error) { return func() {}, nil }
