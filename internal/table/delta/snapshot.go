package delta

import (
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/polyak-solver/polyak/internal/objects"
)

// action is a line of a commit or a row of a checkpoint. Those of other kinds do not change the rows.
type action struct {
	Add, Remove *fileAction
	MetaData    *metadata
	Protocol    *protocol
}

type fileAction struct {
	Path            string // a URI
	Size            int64
	PartitionValues map[string]string
	DeletionVector  *struct{}
}

type metadata struct {
	Format           struct{ Provider string }
	SchemaString     string
	PartitionColumns []string
	Configuration    map[string]string
}

type protocol struct {
	MinReaderVersion int
	ReaderFeatures   []string
}

// snapshot is the table as of the actions so far.
type snapshot struct {
	root     string
	protocol *protocol
	metadata *metadata
	files    map[string]*fileAction // by their paths within root
}

// apply takes the actions of one version. They have no order: a file that is both removed
// and added changes its deletion vector, and stays.
func (s *snapshot) apply(actions []action) error {
	for _, a := range actions {
		if a.Protocol != nil {
			s.protocol = a.Protocol
		}
		if a.MetaData != nil {
			s.metadata = a.MetaData
		}
		if a.Remove != nil {
			name, err := s.resolve(a.Remove.Path)
			if err != nil {
				return err
			}
			delete(s.files, name)
		}
	}
	for _, a := range actions {
		if a.Add != nil {
			name, err := s.resolve(a.Add.Path)
			if err != nil {
				return err
			}
			s.files[name] = a.Add
		}
	}
	return nil
}

var (
	absolute   = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]*:)?/`)
	fileScheme = regexp.MustCompile(`^file:/+`)
	s3Scheme   = regexp.MustCompile(`^s3[an]://`)
)

// resolve gives every spelling of a file's URI the same path within the table.
func (s *snapshot) resolve(uri string) (string, error) {
	name, err := url.PathUnescape(uri)
	if err != nil || name == "" {
		return "", fmt.Errorf("the path %q is no URI of a file", uri)
	}
	inside := true
	if absolute.MatchString(uri) {
		root := s.root
		if !objects.IsURL(root) {
			if root, err = filepath.Abs(root); err != nil {
				return "", err
			}
			root = "/" + strings.TrimPrefix(filepath.ToSlash(root), "/")
		}
		name = s3Scheme.ReplaceAllString(fileScheme.ReplaceAllString(name, "/"), "s3://")
		name, inside = strings.CutPrefix(name, root+"/")
	}
	if name = path.Clean(name); !inside || !filepath.IsLocal(name) {
		return "", unsupported(fmt.Sprintf("files outside its folder, such as %q", uri))
	}
	return name, nil
}
