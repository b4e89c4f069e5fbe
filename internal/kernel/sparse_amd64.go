package kernel

// canPrefetch holds on both assembly paths, which share the routines.
func canPrefetch() bool { return active.name != goPath.name }

// sweepPrefetching calls the routines directly, so that the group stays on the stack.
func (s *sparseGroup) sweepPrefetching(form sparseForm, link Link) {
	switch form {
	case sparseForm(Float64):
		sparseDotsFloat64(s)
		link.Weigh(s.rows, s.dots)
		sparseAddFloat64(s)
	case sparseForm(Float32):
		sparseDotsFloat32(s)
		link.Weigh(s.rows, s.dots)
		sparseAddFloat32(s)
	case sparseForm(Uint8):
		sparseDotsUint8(s)
		link.Weigh(s.rows, s.dots)
		sparseAddUint8(s)
	case allOnes:
		sparseDotsOnes(s)
		link.Weigh(s.rows, s.dots)
		sparseAddOnes(s)
	}
}

//go:noescape
func sparseDotsFloat64(s *sparseGroup)

//go:noescape
func sparseDotsFloat32(s *sparseGroup)

//go:noescape
func sparseDotsUint8(s *sparseGroup)

//go:noescape
func sparseDotsOnes(s *sparseGroup)

//go:noescape
func sparseAddFloat64(s *sparseGroup)

//go:noescape
func sparseAddFloat32(s *sparseGroup)

//go:noescape
func sparseAddUint8(s *sparseGroup)

//go:noescape
func sparseAddOnes(s *sparseGroup)
