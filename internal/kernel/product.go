package kernel

import "gonum.org/v1/gonum/floats"

// Product multiplies many rows by one matrix.
type Product struct {
	matrix       []float64 // depth × cols, by rows
	depth, cols  int
	panels       []float64 // the same in panels, once a dense block has needed them
	left, images []float64
}

// NewProduct keeps the matrix, which has that many columns.
func NewProduct(matrix []float64, cols int) *Product {
	depth := len(matrix) / cols
	return &Product{matrix: matrix, depth: depth, cols: cols, left: Vector(depth * side), images: Vector(side * panelCount(cols) * side)}
}

// Apply visits each of the rows, which follow each other, times the matrix. An image is valid only while it is visited.
func (p *Product) Apply(rows []float64, visit func(row int, image []float64)) {
	const sparseShare = 16 // the tile is about so much faster than adding single rows of the matrix
	stride := len(p.images) / side
	for first := 0; first*p.depth < len(rows); first += side {
		block := rows[first*p.depth : min((first+side)*p.depth, len(rows))]
		if clear(p.images); hasNonzeros(block, len(block)/sparseShare) {
			p.multiplyDense(block, stride)
		} else {
			for k, v := range block {
				if v != 0 {
					floats.AddScaled(p.images[k/p.depth*stride:][:p.cols], v, p.matrix[k%p.depth*p.cols:][:p.cols])
				}
			}
		}
		for r := range len(block) / p.depth {
			visit(first+r, p.images[r*stride:][:p.cols])
		}
	}
}

// hasNonzeros reports more than so many.
func hasNonzeros(values []float64, count int) bool {
	for _, v := range values {
		if v != 0 {
			if count--; count < 0 {
				return true
			}
		}
	}
	return false
}

func (p *Product) multiplyDense(block []float64, stride int) {
	if p.panels == nil {
		p.panels = Vector(p.depth * stride)
		for k := range p.depth {
			for j, row := 0, p.matrix[k*p.cols:][:p.cols]; j < p.cols; j += side {
				copy(p.panels[j*p.depth+k*side:][:side], row[j:])
			}
		}
	}
	for r := range len(block) / p.depth {
		for k, v := range block[r*p.depth:][:p.depth] {
			p.left[k*side+r] = v
		}
	}
	for j := 0; j < stride; j += side {
		active.tile(p.depth, &p.left[0], &p.panels[j*p.depth], &p.images[j], stride, side)
	}
}
