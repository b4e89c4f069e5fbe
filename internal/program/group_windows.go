package program

import (
	"os"
	"os/exec"
)

// Windows has no process groups to kill: the program must end what it starts.
func isolate(*exec.Cmd) {}

func killGroup(*os.Process) {}
