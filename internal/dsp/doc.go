// Package dsp is the group that holds all that changes a sample. clockmaster and clockslave import none of it.
// It may import system, audio, timing, transport/packet and receiver/playout, whose Renderer it implements.
//
//   - render makes the Renderer for each of clockplay's methods.
//   - retime puts clockplay's return audio on the master's clock.
//   - resample is the band-limited interpolator.
//   - twospeed chooses between two playback speeds.
//   - splice repeats or leaves out stretches where the audio repeats itself.
package dsp
