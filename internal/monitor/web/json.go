package web

import (
	"bytes"
	"encoding/json"
	"math"
	"reflect"
)

// standIn takes the place of a figure that JSON cannot hold. No measurement has this value.
const standIn = -math.MaxFloat64

// marshal writes null for NaN and the infinities, where encoding/json would refuse the whole value.
func marshal[T any](value T) ([]byte, error) {
	replaceUnknown(reflect.ValueOf(&value).Elem())
	body, err := json.Marshal(value)
	// The name's quote and colon cannot stand unescaped inside a string.
	return bytes.ReplaceAll(body, []byte(`":-1.7976931348623157e+308`), []byte(`":null`)), err
}

// replaceUnknown copies whatever v points to before it changes it.
func replaceUnknown(v reflect.Value) {
	if !v.CanSet() {
		return
	}
	switch kind := v.Kind(); {
	case kind == reflect.Float64 && (math.IsNaN(v.Float()) || math.IsInf(v.Float(), 0)):
		v.SetFloat(standIn)
	case kind == reflect.Struct:
		for i := range v.NumField() {
			replaceUnknown(v.Field(i))
		}
	case kind == reflect.Pointer && !v.IsNil():
		copied := reflect.New(v.Type().Elem())
		copied.Elem().Set(v.Elem())
		v.Set(copied)
		replaceUnknown(copied.Elem())
	case kind == reflect.Slice:
		v.Set(reflect.AppendSlice(reflect.Zero(v.Type()), v))
		for i := range v.Len() {
			replaceUnknown(v.Index(i))
		}
	}
}
