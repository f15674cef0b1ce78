// Package host opens this machine's sound cards through PortAudio.
package host
