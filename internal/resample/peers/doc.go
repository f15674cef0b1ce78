// Package peers compares the resampler with zita-resampler and libsamplerate. It needs their headers,
// a C++ compiler and the build tag peers:
//
//	go test -tags peers -bench . ./internal/resample/peers
package peers
