//go:build !linux && !darwin

package objects

import "os"

func freeBytes(*os.File) int64 { return 0 }
