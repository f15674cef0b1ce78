// Package peers compares the resampler with zita-resampler and libsamplerate. It needs their headers,
// a C++ compiler and the build tag peers:
//
//	go test -tags peers -bench . ./internal/dsp/resample/peers
package peers
