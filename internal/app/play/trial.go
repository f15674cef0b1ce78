package play

import (
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/receiver"
)

// Trial completes and checks the settings as Run does, and returns the Method. It leaves nothing open.
func (o *Options) Trial() (receiver.Method, error) {
	if o.File == "" {
		if err := o.Adopt(o.given); err != nil {
			return receiver.Method{}, err
		}
		return o.method(pcm.Format{})
	}
	f, err := o.openFile(time.Now())
	if err != nil {
		return receiver.Method{}, err
	}
	defer f.reader.Close()
	return o.method(f.format)
}
