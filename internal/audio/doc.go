// Package audio groups sound cards and sample formats. A packet's way begins and ends here. The group may
// touch system and monitor/status, and it alone calls the audio libraries.
//
//	device     a card as the rest sees it: blocks with times, the choice of channels, and its watchdog
//	alsa       the back end on alsa-lib
//	portaudio  the back end for JACK and for other systems
//	host       chooses between the two
//	fidelity   whether a way from card to card changes samples
//	meter      the peak of each channel, while someone looks
//	pcm, wav   the sample format, and files of it
//	flac       reads FLAC files as wav reads its own
//	spsc       the lock-free queue by which an audio thread meets the others
package audio
