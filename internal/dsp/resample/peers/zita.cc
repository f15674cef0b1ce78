//go:build peers

#include <zita-resampler/vresampler.h>

extern "C" void *zita_new(int channels, double gain, int half_length) {
	VResampler *r = new VResampler;
	if (r->setup(gain, channels, half_length) != 0) {
		delete r;
		return nullptr;
	}
	return r;
}

extern "C" void zita_free(void *r) { delete static_cast<VResampler *>(r); }

extern "C" int zita_process(void *handle, float *dst, int room, float *src, int frames) {
	VResampler *r = static_cast<VResampler *>(handle);
	r->inp_data = src;
	r->inp_count = frames;
	r->out_data = dst;
	r->out_count = room;
	r->process();
	return room - r->out_count;
}
