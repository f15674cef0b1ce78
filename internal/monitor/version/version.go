// Package version says which build this is.
package version

import "runtime/debug"

// release is set by the Makefile through the linker.
var release string

// String returns the release, or else what the Go tool recorded of the checkout.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
