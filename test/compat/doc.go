// Package compat tests two promises against the last release: a program or script written for it
// keeps working, and what it stored or sent is still understood. The release's own output is in
// testdata, with a README that says how each file was made.
//
// The tests go through the built programs. Only codec_test.go, cipher_test.go and generator_test.go
// import internal packages.
package compat
