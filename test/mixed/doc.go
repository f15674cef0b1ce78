// Package mixed runs the last release's programs against this tree's on the bench, and judges them by the
// samples played. `make compat` builds the release and runs it:
//
//	RELEASE_PROGRAMS=/folder/of/the/release go test -tags release ./test/mixed
package mixed
