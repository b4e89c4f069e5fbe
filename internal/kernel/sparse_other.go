//go:build !amd64

package kernel

func (s *sparseGroup) takeDots(form sparseForm) { s.takeDotsGo(form) }
func (s *sparseGroup) addRows(form sparseForm)  { s.addRowsGo(form) }
