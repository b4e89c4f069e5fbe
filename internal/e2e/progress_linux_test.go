package e2e

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"unicode/utf8"

	"golang.org/x/sys/unix"
)

// onTerminal returns what a command, which must stop short of its tolerance, wrote to a pty as standard error.
func onTerminal(t *testing.T, columns int, args ...string) string {
	master := must(os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0))
	defer master.Close()
	fd := int(master.Fd())
	check(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	check(t, unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: uint16(columns)}))
	terminal := must(os.OpenFile(fmt.Sprint("/dev/pts/", must(unix.IoctlGetInt(fd, unix.TIOCGPTN))), os.O_RDWR|syscall.O_NOCTTY, 0))
	cmd := exec.CommandContext(t.Context(), binary, args...)
	cmd.Stderr, cmd.Env = terminal, append(os.Environ(), "TERM=xterm")
	check(t, cmd.Start())
	check(t, terminal.Close())
	written, _ := io.ReadAll(master) // a pty ends with an error
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 3 {
		t.Fatalf("%v: %s", err, written)
	}
	return string(written)
}

func TestTheBarFitsItsTerminal(t *testing.T) {
	t.Parallel()
	for _, columns := range []int{10, 30, 45, 80} {
		written := onTerminal(t, columns, "solve", "logistic", example("wdbc.csv"), "--method", "polyak-eg-ls",
			"--tol", "0", "--max-time", "0.4", "--workers", "0", "--out", t.TempDir())
		drawings := strings.FieldsFunc(written, func(r rune) bool { return r == '\r' })
		for _, line := range drawings {
			if utf8.RuneCountInString(line) >= columns {
				t.Errorf("%q does not fit %d columns", line, columns)
			}
		}
		if len(drawings) < 2 || strings.TrimSpace(drawings[len(drawings)-1]) != "" || columns >= 45 && !strings.Contains(written, "% |") {
			t.Errorf("in %d columns, the bar was not drawn and then erased: %q", columns, written)
		}
	}
}
