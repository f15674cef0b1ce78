// Package studio runs the built programs beside PipeWire and ffmpeg, on a network that carries multicast. Its
// tests run in a network namespace of their own, so no announcement can reach a real network.
package studio
