// A JACK client named "mixer". Its first output counts JACK's frames, and the next three hold +1, just over
// that, and just under -1. It takes 5 ms longer over every other run of 40 periods, as a busy client would.
// It ends when its standard input does.
#include <jack/jack.h>
#include <stdio.h>
#include <unistd.h>

static jack_client_t *client;
static jack_port_t *outputs[4];

static int fill(jack_nframes_t frames, void *unused) {
	const float levels[] = {0, 1, 1.25f, -1.25f};
	jack_nframes_t first = jack_last_frame_time(client);
	for (int channel = 0; channel < 4; channel++) {
		float *samples = jack_port_get_buffer(outputs[channel], frames);
		for (jack_nframes_t i = 0; i < frames; i++)
			samples[i] = channel ? levels[channel] : (first + i) % (1 << 23) / (float)(1 << 23);
	}
	if (first / frames / 40 % 2)
		usleep(5000);
	return 0;
}

int main(void) {
	if (!(client = jack_client_open("mixer", JackNoStartServer, NULL)))
		return 1;
	for (char name[] = "a"; *name < 'e'; ++*name)
		outputs[*name - 'a'] = jack_port_register(client, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput, 0);
	jack_set_process_callback(client, fill, NULL);
	if (jack_activate(client) || puts("running") < 0 || fflush(stdout))
		return 1;
	while (getchar() != EOF) {
	}
	return jack_client_close(client);
}
