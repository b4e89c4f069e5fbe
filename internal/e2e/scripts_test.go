//go:build unix

package e2e

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "testdata/scripts",
		Setup: func(env *testscript.Env) error {
			env.Setenv("EXAMPLES", example(""))
			env.Setenv("TESTS", must(os.Executable()))
			return os.CopyFS(filepath.Join(env.WorkDir, "formats"), os.DirFS("testdata/formats"))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// polyak STATUS ARGS... runs the binary, and expects that exit status.
			"polyak": func(ts *testscript.TestScript, _ bool, args []string) {
				status, exit := 0, new(exec.ExitError)
				if err := ts.Exec(binary, args[1:]...); errors.As(err, &exit) {
					status = exit.ExitCode()
				} else {
					ts.Check(err)
				}
				if strconv.Itoa(status) != args[0] {
					ts.Fatalf("the exit status is %d", status)
				}
			},
		},
	})
}
