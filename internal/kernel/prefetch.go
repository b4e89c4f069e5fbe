package kernel

// Prefetch starts to bring the head of a dense row, and its label, into the cache. It reads neither.
func (m *Matrix) Prefetch(row int32, labels []float64) {
	if m.Sparse() {
		return
	}
	stride := m.Cols * m.Storage.Size()
	prefetch(m.Values[int(row)*stride:][:min(stride, leadBytes)])
	if int(row) < len(labels) {
		prefetch(Bytes(labels[row:][:1]))
	}
}
