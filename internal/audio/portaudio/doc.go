// Package portaudio opens sound cards through PortAudio: for JACK, for systems other than Linux, and on request.
package portaudio
