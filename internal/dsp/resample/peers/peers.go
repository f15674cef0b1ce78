//go:build peers

package peers

/*
#cgo LDFLAGS: -lzita-resampler -lsamplerate
#include <samplerate.h>

void *zita_new(int channels, double gain, int half_length);
void zita_free(void *r);
int zita_process(void *r, float *dst, int room, float *src, int frames);

static int rabbit_process(SRC_STATE *s, float *dst, int room, float *src, int frames, double gain) {
	SRC_DATA d = {.data_in = src, .input_frames = frames, .data_out = dst, .output_frames = room, .src_ratio = gain};
	return src_process(s, &d) == 0 ? d.output_frames_gen : 0;
}
*/
import "C"

// process takes all of src, and returns how many frames it put in dst.
type process func(dst, src []float32) int

// newZita returns a VResampler with a half length of 48, or nil. Ratio is in input frames an output frame.
func newZita(channels int, ratio float64) (p process, free func()) {
	r := C.zita_new(C.int(channels), C.double(1/ratio), 48)
	if r == nil {
		return nil, nil
	}
	return func(dst, src []float32) int {
		return int(C.zita_process(r, (*C.float)(&dst[0]), C.int(len(dst)/channels),
			(*C.float)(&src[0]), C.int(len(src)/channels)))
	}, func() { C.zita_free(r) }
}

// newSamplerate returns libsamplerate's medium sinc converter, or nil.
func newSamplerate(channels int, ratio float64) (p process, free func()) {
	var status C.int
	s := C.src_new(C.SRC_SINC_MEDIUM_QUALITY, C.int(channels), &status)
	if s == nil {
		return nil, nil
	}
	return func(dst, src []float32) int {
		return int(C.rabbit_process(s, (*C.float)(&dst[0]), C.int(len(dst)/channels),
			(*C.float)(&src[0]), C.int(len(src)/channels), C.double(1/ratio)))
	}, func() { C.src_delete(s) }
}
