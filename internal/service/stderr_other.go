//go:build !unix

package service

import "os"

func stderr() *os.File { return os.Stderr }
