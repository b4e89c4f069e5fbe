package kernel

// The calls are direct, so that the group stays on the stack. Both assembly paths share them.

func (s *sparseGroup) takeDots(form sparseForm) {
	switch {
	case active.name == goPath.name:
		s.takeDotsGo(form)
	case form == sparseForm(Float64):
		sparseDotsFloat64(s)
	case form == sparseForm(Float32):
		sparseDotsFloat32(s)
	case form == sparseForm(Uint8):
		sparseDotsUint8(s)
	case form == allOnes:
		sparseDotsOnes(s)
	}
}

func (s *sparseGroup) addRows(form sparseForm) {
	switch {
	case active.name == goPath.name:
		s.addRowsGo(form)
	case form == sparseForm(Float64):
		sparseAddFloat64(s)
	case form == sparseForm(Float32):
		sparseAddFloat32(s)
	case form == sparseForm(Uint8):
		sparseAddUint8(s)
	case form == allOnes:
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
