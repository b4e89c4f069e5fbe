package cli

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

var (
	// secretFlags includes those that name a file, as a secret is easily pasted in its place.
	secretFlags = []string{"token", "user", "password", "nats", "creds", "nkey", "tls-key"}
	// urlWithSecret matches a login or a query, which may be a signature.
	urlWithSecret = regexp.MustCompile(`(?s)://.*[@?]`)
)

// watchedValue remembers each use of a flag that keeps only its last value.
type watchedValue struct {
	pflag.Value
	uses []flagUse
}

// flagUse has the parsed value too, since 1e-3 and 0.001 do not conflict.
type flagUse struct{ typed, parsed string }

func (w *watchedValue) Set(text string) error {
	if err := w.Value.Set(text); err != nil {
		return err
	}
	w.uses = append(w.uses, flagUse{text, w.String()})
	return nil
}

// watchRepeats leaves out the lists, where each use adds to the others.
func watchRepeats(flags *pflag.FlagSet) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if _, isList := flag.Value.(pflag.SliceValue); !isList {
			flag.Value = &watchedValue{Value: flag.Value}
		}
	})
}

// warnOfRepeats names each watched flag that was given different values.
func warnOfRepeats(out io.Writer, flags *pflag.FlagSet) {
	flags.Visit(func(flag *pflag.Flag) {
		w, watched := flag.Value.(*watchedValue)
		if !watched || !slices.ContainsFunc(w.uses, func(u flagUse) bool { return u.parsed != w.uses[0].parsed }) {
			return
		}
		secret := slices.Contains(secretFlags, flag.Name)
		var values []string
		for _, u := range w.uses {
			values, secret = append(values, strconv.Quote(u.typed)), secret || urlWithSecret.MatchString(u.typed)
		}
		last := len(values) - 1
		detail := fmt.Sprintf("as %s and %s: the last, %[2]s, counts", strings.Join(values[:last], ", "), values[last])
		if secret {
			detail = "with different values (not shown, as they may be secret): the last counts"
		}
		// No "polyak: " in front, which the Python package takes for the start of an error.
		fmt.Fprintf(out, "warning: --%s was given %d times, %s\n", flag.Name, len(values), detail)
	})
}
